"""The four papers' tables, with our figures beside theirs."""
