"""The data of a request: values and their dates, checked and put in order."""
