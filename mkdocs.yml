site_name: bayesx
site_description: Bayesian structured additive regression
site_dir: build/site
use_directory_urls: false
strict: true
exclude_docs: |
  *.py
  __pycache__/
  /build
theme:
  name: readthedocs
  highlightjs: false  # it would be loaded from another host
  navigation_depth: 2
extra_css: [site.css]
plugins: [search]
hooks: [docs/site_hooks.py]
markdown_extensions:
  - toc:
      permalink: true
      slugify: !!python/name:markdown.extensions.toc.slugify_unicode
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - Guides: [tutorial.md, model.md, choosing.md, warnings.md, coming-from.md]
  - Case studies:
      - Overview: case-studies/index.md
      - case-studies/scotland.md
      - case-studies/glasgow.md
      - case-studies/sleepstudy.md
      - case-studies/cairo.md
      - case-studies/dbbmi.md
      - case-studies/meuse.md
      - case-studies/mcycle.md
  - Models:
      [formulas.md, terms.md, dependence.md, priors.md, families.md, distributional.md, survival.md]
  - Fitting: [sampling.md, laplace.md, reml.md, selection.md]
  - After the fit: [questions.md, workflow.md, results.md]
  - Interfaces: [python.md, language.md, data.md, maps.md, mcmcreg.md]
  - Reference:
      - reference/commands.md
      - reference/terms.md
      - reference/families.md
      - reference/python.md
      - bibliography.md
  - Methods: [methods/terms.md, methods/mcmc.md, methods/approximations.md]
  - Evidence: [performance.md, replications.md, simulations.md, departures.md]
  - Development: [architecture.md]
