def helpText() {
    def schema = new groovy.json.JsonSlurper().parseText(workflow.projectDir.resolve('nextflow_schema.json').text)
    def groups = schema.allOf.collect { entry ->
        def group = schema['$defs'][entry['$ref'].tokenize('/').last()]
        def lines = group['properties'].collect { name, parameter -> "  --${name.padRight(23)}${parameter.description}" }
        ([group.title] + lines).join('\n')
    }
    def usage = [
        "${schema.description}.",
        '',
        '  nextflow run . -profile podman --input CELLS --outdir results',
        '',
        'Profiles: test, docker, podman, singularity, apptainer, conda, slurm, awsbatch, googlebatch,',
        "and your institution's from nf-core/configs.",
    ]
    ([usage.join('\n')] + groups).join('\n\n')
}
