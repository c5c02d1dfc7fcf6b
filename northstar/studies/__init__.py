"""The experiments of Schoeffer, Kuehl and Valera (COMPASS 2021), and their synthetic data."""
