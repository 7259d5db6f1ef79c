// Tells the user's parameters from those of a site's config.

include { readJson } from './json'

// ours: [name: value]. typed, brought: the names that were typed or are in -params-file, and those
// that a config set. unknown: typed ones that neither we nor a config read, for the first task to refuse.
// The values of a site's own parameters may be secrets, and go no further.
def sortParameters(parameters) {
    def schema = readJson(workflow.projectDir.resolve('nextflow_schema.json'))
    def known = schema['$defs'].values().collectMany { group -> group.get('properties').keySet() }
    def held = parameters.findAll { _name, value -> value != null }
    def listed = workflow.session.config.process.ext?.typed_params
    def typed = held.subMap(listed == null ? held.keySet() : listed.toString().tokenize(','))
    def brought = held.findAll { name, _value -> !typed.containsKey(name) }
    def own = typed.findAll { name, _value -> snakeCase(name) in known }.collectEntries { name, value -> [snakeCase(name), value] }
    def others = typed.keySet().findAll { name -> !(snakeCase(name) in known) }
    def declared = others ? declaredByConfigs(held) : []
    [
        ours: brought.subMap(known) + own,
        typed: own.keySet(),
        brought: brought.keySet().findAll { name -> !own.containsKey(name) } as List,
        unknown: others.findAll { name -> !(name in declared) }.collectEntries { name -> [name, true] },
    ]
}

// What the first task is to check.
def requestOf(sorted) {
    [
        params: (sorted.ours + sorted.unknown).collectEntries { name, value -> [name, asText(value)] },
        brought: sorted.brought,
        pipeline: workflow.manifest.version,
        nextflow: workflow.nextflow.version.toString(),
    ]
}

// Every value goes to scuddo's own parsers as text, however Nextflow happened to type it.
def asText(value) {
    value instanceof List ? value.collect { each -> each.toString() } : value?.toString()
}

// Nextflow hands --label-column over as labelColumn.
def snakeCase(name) {
    name.replaceAll(/(?<=[a-z])(?=[A-Z])/, '_').replace('-', '_').toLowerCase()
}

// The parameters that the configs set, read, or tell nf-core's validation to let pass.
def declaredByConfigs(held) {
    def base = held.custom_config_base
    def profiles = held.keySet().any { name -> name.startsWith('config_profile_') } || base.toString().startsWith('/')
        ? workflow.profile.tokenize(',').collect { name -> "${base}/conf/${name}.config" }
        : []
    def texts = (workflow.configFiles.collect { path -> path.toString() } + profiles).collectMany { name -> withIncludes(name.toString(), 4) }
    def read = texts.collectMany { text -> (text =~ /\bparams\.(?:\w+\(\s*['"])?(\w+)/).collect { match -> match[1] } }
    def set = texts
        .collectMany { text -> text.findAll(/\bparams\s*\{(?:[^{}]++|\{[^{}]*+\})*+/) }
        .collectMany { block -> block.findAll(/\w+(?=\s*=[^=~])/) }
    def passed = [workflow.session.config.validation?.ignoreParams, held.schema_ignore_params, held.validationSchemaIgnoreParams]
    read + set + passed.findAll().collectMany { names -> names.toString().findAll(/\w+/) }
}

// A config's text, and that of the files which it includes by a plain name. Nothing if it is not there.
def withIncludes(name, depth) {
    try {
        def path = file(name, glob: false)
        def text = path.text.replaceAll(/(?m)^\s*\/\/.*/, '')
        def included = depth ? (text =~ /includeConfig[\s(]*['"]([^'"$]+)['"]/).collect { match -> match[1] } : []
        return [text] + included.collectMany { each ->
            withIncludes(each.startsWith('/') || each.contains('://') ? each : path.resolveSibling(each).toUriString(), depth - 1)
        }
    }
    catch (Exception _problem) {
        return []
    }
}
