"""This package finds the linear stability of a uniform gas and of steady layers."""
