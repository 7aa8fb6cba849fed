site_name: lridge
site_description: Logistic ridge regression from a formula
strict: true
theme:
  name: readthedocs
  highlightjs: false
extra_css: [extra.css]
exclude_docs: |
  *.py
  __pycache__/
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - tutorial.md
  - Fit:
      - formulas.md
      - functions.md
      - files.md
      - choosing-lambda.md
      - penalties.md
  - Judge:
      - validation.md
      - markers.md
      - accuracy.md
      - collinearity.md
  - Read, report and keep:
      - effects.md
      - tests.md
      - reports.md
      - saving.md
      - exposure.md
      - elsewhere.md
  - Methods:
      - mathematics.md
      - shrinkage.md
  - Coming from:
      - genstat.md
      - r-and-scikit-learn.md
  - Look-up:
      - reference.md
      - glossary.md
      - limits.md
      - speed.md
      - code.md
