"""How well a model will do on new data: validation, stability, ROC curves and their optimism, and calibration."""
