"""Results in words and pictures: for the terminal, the Prefect UI and the HTML report."""
