"""SPICE decks, as ngspice, LTspice, JoSIM and WRspice read them."""
