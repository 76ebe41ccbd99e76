"""Rescheduling as an optimisation model, solved whole or region by region."""
