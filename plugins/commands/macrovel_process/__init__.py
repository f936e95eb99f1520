"""The processed line as a file, with its statics and a page of shot records."""
