name: fishcore
channels:
  - conda-forge
dependencies:
  - python=3.12
  - ipywidgets>=8.1
  - jupyterlab>=4.2
  - matplotlib>=3.9
  - nbval>=0.11
  - numpy>=2.0
  - papermill>=2.6
  - scipy>=1.14
  - pip
  - pip:
      - -e .
