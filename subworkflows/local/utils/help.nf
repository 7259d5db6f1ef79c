include { readJson } from './json'

def helpText() {
    def schema = readJson(workflow.projectDir.resolve('nextflow_schema.json'))
    def groups = schema.allOf.collect { entry ->
        def group = schema['$defs'][entry['$ref'].tokenize('/').last()]
        def lines = group.properties.sort().collect { name, each -> "  --${name.padRight(21)}${each.description}" }
        ([group.title] + lines).join('\n')
    }
    def usage = [
        "${schema.description}.",
        '',
        '  nextflow run . -profile podman --input CELLS --outdir results',
        '',
        'Profiles: test, docker, podman, singularity, apptainer, conda, slurm, awsbatch, googlebatch.',
    ]
    ([usage.join('\n')] + groups).join('\n\n')
}
