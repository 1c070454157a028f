"""Linear stability of a uniform gas and of steady layers, and the thresholds of instability."""
