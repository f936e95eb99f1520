"""The registry, the workflow, the command line and the report. Use them through `macrovel`."""
