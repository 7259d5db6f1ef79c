# For `nf-core pipelines lint`. scuddo follows nf-core's conventions, and is not made from its template.
repository_type: pipeline
nf_core_version: 4.2.1
template:
  org: scuddo
  name: scuddo
  is_nfcore: false
lint:
  # Every module is local, and none is installed from nf-core/modules.
  nfcore_components: false
  modules_json: false
  # CI is .ci/run, and the tests are pytest's: there are none of nf-core's Actions, and no nf-test.
  actions_awsfulltest: false
  actions_awstest: false
  actions_nf_test: false
  actions_schema_validation: false
  nf_test_content: false
  # The template's own files, badges and RO-Crate.
  files_unchanged: false
  readme: false
  rocrate_readme_sync: false
  # scuddo configures MultiQC itself, so that the command gives the same report.
  multiqc_config: false
  # One image serves every process.
  container_configs: false
  files_exist:
    # GitHub's set-up, and the template's formatters
    - .gitattributes
    - .github/.dockstore.yml
    - .github/ISSUE_TEMPLATE/bug_report.yml
    - .github/ISSUE_TEMPLATE/config.yml
    - .github/ISSUE_TEMPLATE/feature_request.yml
    - .github/PULL_REQUEST_TEMPLATE.md
    - .github/actions/get-shards/action.yml
    - .github/actions/nf-test/action.yml
    - .github/workflows/awsfulltest.yml
    - .github/workflows/awstest.yml
    - .github/workflows/branch.yml
    - .github/workflows/linting.yml
    - .github/workflows/nf-test.yml
    - .github/workflows/pr-comment.yml
    - .prettierignore
    - .prettierrc.yml
    - nf-test.config
    - tests/default.nf.test
    # Under other names: the commits, CITATION.cff, CONTRIBUTING.md, README.md and docs/outputs.md
    - CHANGELOG.md
    - CITATIONS.md
    - docs/CONTRIBUTING.md
    - docs/README.md
    - docs/output.md
    # nf-core's own
    - CODE_OF_CONDUCT.md
    - assets/nf-core-scuddo_logo_light.png
    - docs/images/nf-core-scuddo_logo_dark.png
    - docs/images/nf-core-scuddo_logo_light.png
    - modules.json
    - ro-crate-metadata.json
    # No mail is sent but by Nextflow's -N, no reference is downloaded, and no large test is hosted.
    - assets/email_template.html
    - assets/email_template.txt
    - assets/multiqc_config.yml
    - assets/sendmail_template.txt
    - conf/igenomes.config
    - conf/igenomes_ignored.config
    - conf/test_full.config
  # One of this test's checks cannot be waived alone. What differs, all on purpose:
  # - dag.file is pipeline_dag.mmd, as it was released, and not .html
  # - a setting's default is null in the config, so that it can follow the method or a --config file
  # - container, max_cpus, max_memory and max_time are parameters, which older site configs set too
  # - process.cpus, memory and time are set by label only, and there is no home page or diagram
  # - the include of nf-core/configs also goes on without a network
  nextflow_config: false
  # Doubled braces are Python's, Go's and Groovy's here. No file comes from a Jinja template.
  template_strings: false
