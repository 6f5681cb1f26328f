site_name: skmoo
site_description: Multi-objective optimization for Python, Optuna and scikit-learn
theme:
  name: readthedocs
exclude_docs: "*.py"
validation:
  omitted_files: warn
  anchors: warn
nav:
  - Getting started: index.md
  - Using skmoo:
      - Running a search: fit.md
      - Spaces and constraints: spaces.md
      - Orders, subsets and rules: variables.md
      - Ask and tell: ask-tell.md
      - Trials: trials.md
      - Noise and limits: noise-and-limits.md
      - Stopping early: stopping.md
      - Using what you already know: prior-knowledge.md
      - Working to a specification: specifications.md
      - Choosing a design: choosing-a-design.md
      - What a run has taught: report.md
      - Watching a run: watching.md
      - Optuna: optuna.md
      - scikit-learn: scikit-learn.md
      - Long runs: long-runs.md
      - Campaigns: campaigns.md
      - Coming from pymoo: pymoo.md
      - Test problems: problems.md
  - Algorithms:
      - Choosing an algorithm: algorithms/index.md
      - ParetoOptimizer: algorithms/default.md
      - MO-LSRTDE: algorithms/mo-lsrtde.md
      - RDEx: algorithms/rdex.md
      - CL-TDEA: algorithms/cl-tdea.md
      - MOEA/D-HOP: algorithms/moead-hop.md
      - MOEA-RPE: algorithms/moea-rpe.md
      - NSGA-II and NSGA-III: algorithms/nsga.md
  - Benchmarks:
      - Quality: benchmarks/quality.md
      - Features: benchmarks/features.md
      - Speed and size: benchmarks/speed.md
      - Published tables: benchmarks/published.md
  - API reference: api.md
  - Checkpoint format: checkpoint-format.md
  - Contributing: contributing.md
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            heading_level: 3
            filters: ["!^_"]
