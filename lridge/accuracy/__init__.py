"""How well a score will do on new data: ROC curves, their overestimation, and calibration."""
