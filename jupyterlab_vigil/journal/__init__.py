"""The record of jobs: live in the ledger, durable in SQLite."""
