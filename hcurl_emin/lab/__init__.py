"""The laboratory: settings, runs, stored rows, tables, plots and the command line."""
