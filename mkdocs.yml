site_name: srde-asktell
site_description: Differential evolution for tuning models and running expensive simulations
use_directory_urls: false # so that the site also opens straight from the disk

nav:
  - Home: index.md
  - Guides:
      - Optuna: optuna.md
      - scikit-learn: scikit-learn.md
      - Ray Tune: ray.md
      - Hydra: hydra.md
      - Nevergrad: nevergrad.md
      - libEnsemble, Optimas and Xopt: libensemble.md
      - Expensive simulations: simulations.md
      - Fitting a model to measurements: calibration.md
      - Experiments that take days: experiments.md
      - The srde command: command-line.md
      - Experiments with a sheet: sheets.md
      - Running a program: programs.md
      - Coarse meshes and few epochs: fidelity.md
      - Ask and tell: ask-tell.md
      - What your results mean: analysis.md
      - Several objectives: several-objectives.md
      - Earlier studies and deadlines: recipes.md
      - Choosing an algorithm: choosing.md
  - Reference:
      - How SRDE works: srde.md
      - The published algorithms: algorithms.md
      - API reference: api.md
      - Saving and stored formats: stored-formats.md
  - Measurements:
      - SRDE against its peers: measurements/results.md
      - Reproductions of the papers: measurements/reproductions.md
      - Overhead with cheap functions: measurements/overhead.md
      - Running the benchmarks: measurements/benchmarks.md
  - Project:
      - Changelog: changelog.md
      - Contributing: contributing/code.md
      - Writing an adapter: contributing/adapters.md
      - Specification of stored formats: contributing/formats.md
      - Licence: licence.md

not_in_nav: /examples/
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/outside_pages.py, docs/api_entries.py]
watch: [README.md, CHANGELOG.md, examples, srde_asktell, integrations]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false # it would be fetched from another site; Pygments colours the code instead
extra_css: [style.css]

markdown_extensions:
  - pymdownx.highlight: { noclasses: true }
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., integrations]
          options:
            filters: ["!^_"]
            group_by_category: false
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
