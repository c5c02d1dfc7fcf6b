"""The method: scale, weigh, penalise, measure the distance, select. No I/O."""
