"""Quantities, data sheets and times by the method of `quantum/embedded`, which needs no Model."""
