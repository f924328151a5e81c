"""Speed and calibration, measured side by side with baselines. Run each as `python -m benchmarks.NAME`."""
