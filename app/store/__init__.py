"""The database: connections, tables, schema versions and the format of stored arrays."""
