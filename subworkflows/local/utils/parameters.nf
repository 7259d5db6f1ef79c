// The parameters, for the task that checks them.

include { readJson } from './json'

// [name: text] for scuddo's own parameters that have a value.
def ourParameters(parameters) {
    def schema = readJson(workflow.projectDir.resolve('nextflow_schema.json'))
    def known = schema['$defs'].values().collectMany { group -> group.get('properties').keySet() }
    // Of two spellings, the one in camel case was typed, and so comes last.
    def held = parameters.findAll { name, value -> value != null && snakeCase(name) in known }
    held.keySet().toSorted { name -> name == snakeCase(name) ? 0 : 1 }.collectEntries { name -> [snakeCase(name), asText(held[name])] }
}

// The values of a site's own parameters may be secrets, so only their names go further.
def requestOf(parameters) {
    def ours = ourParameters(parameters)
    [
        params: ours,
        others: parameters.findAll { name, value -> value != null && !ours.containsKey(snakeCase(name)) }.keySet(),
        has_config: workflow.configFiles.any { path -> !path.startsWith(workflow.projectDir) },
        pipeline: workflow.manifest.version,
        nextflow: nextflow.version.toString(),
    ]
}

// Every value goes to scuddo's own parsers as text, however Nextflow happened to type it.
def asText(value) {
    value instanceof List ? value.collect { item -> item.toString() } : value.toString()
}

// Nextflow hands --label-column over as labelColumn.
def snakeCase(name) {
    name.replaceAll(/(?<=[a-z])(?=[A-Z])/, '_').replace('-', '_').toLowerCase()
}
