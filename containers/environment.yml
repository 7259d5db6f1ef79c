# The dependencies, for -profile conda, which takes scuddo itself from src/.
# Nextflow names an environment after this file's text, so the digest renews it with the lock.
# lock: a87078ffa102d7c3
name: scuddo
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.txt
