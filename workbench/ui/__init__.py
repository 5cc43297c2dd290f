"""What the topics share: the model and page bases, controls, plot style, jobs and the console."""
