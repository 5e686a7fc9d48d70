"""Results as tables, JSON, CSV, JUnit and plots. Each kind of result has a module with its `VIEW`.

Nothing is imported here, so that a command loads only the views that it prints.
"""
