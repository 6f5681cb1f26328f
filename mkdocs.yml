site_name: skmoo
site_description: Multi-objective optimization for Python, Optuna and scikit-learn
theme:
  name: readthedocs
exclude_docs: "*.py"
validation:
  omitted_files: warn
  anchors: warn
nav:
  - Tutorials:
      - Getting started: index.md
      - Tune a model: tune-a-model.md
      - Design by simulation: design-by-simulation.md
  - "How to: describe a problem":
      - Spaces and constraints: spaces.md
      - Permutations, subsets and mixtures: variables.md
      - Working to a specification: specifications.md
      - Noise and limits: noise-and-limits.md
      - Transfer learning, known objectives and cost: prior-knowledge.md
  - "How to: run it":
      - Running a search: fit.md
      - Ask and tell: ask-tell.md
      - Trials and job queues: trials.md
      - Pruning: stopping.md
      - Parallel runs, failures and checkpoints: long-runs.md
      - Lab campaigns and spreadsheets: campaigns.md
      - The Optuna sampler: optuna.md
      - The scikit-learn search: scikit-learn.md
  - "How to: use the results":
      - Choosing a design: choosing-a-design.md
      - Reports, estimates and importances: report.md
      - The command line and notebooks: watching.md
  - "How to: switch":
      - Coming from pymoo: pymoo.md
      - Upgrading: upgrading.md
  - Methods:
      - Choosing an algorithm: algorithms/index.md
      - ParetoOptimizer: algorithms/default.md
      - How pruning decides: algorithms/pruning.md
      - MO-LSRTDE: algorithms/mo-lsrtde.md
      - RDEx: algorithms/rdex.md
      - CL-TDEA: algorithms/cl-tdea.md
      - MOEA/D-HOP: algorithms/moead-hop.md
      - MOEA-RPE: algorithms/moea-rpe.md
      - NSGA-II and NSGA-III: algorithms/nsga.md
  - Benchmarks:
      - Quality: benchmarks/quality.md
      - Features: benchmarks/features.md
      - Speed: benchmarks/speed.md
      - Integrations: benchmarks/integrations.md
      - Published results: benchmarks/published.md
  - Reference:
      - API: api.md
      - Glossary: reference/glossary.md
      - Telling results: reference/telling.md
      - Sheets: reference/sheets.md
      - Workers, failures and checkpoints: reference/runs.md
      - The Optuna sampler: reference/sampler.md
      - A search's checkpoint: reference/search.md
      - Maximum sizes: reference/sizes.md
      - Test problems: problems.md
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
