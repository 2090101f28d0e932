levels: 12
noise_form: lognormal
noise_sd: 0.5
paths: 8
productivity:
- 1.5
- 2.0
rates: 12
replacement:
- 200000.0
- 1500000.0
