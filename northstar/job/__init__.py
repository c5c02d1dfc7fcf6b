"""One module for each task of the flow, under the task's name, and the `plan` that they share."""
