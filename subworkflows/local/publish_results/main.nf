// Hands the results to PUBLISH, with the files of the output folder that they could replace.
// That task decides what scuddo may replace or remove, and the results are then copied.

include { PUBLISH } from '../../../modules/local/publish/main'
include { children ; stageable } from '../utils/files'
include { readJson ; toJson } from '../utils/json'
include { isWorkFile ; resultName } from '../utils/results'
include { applyChanges } from './apply'

workflow PUBLISH_RESULTS {
    take:
    run // value: from CHECK_RUN
    results // [every result], once all of them are there
    summary // value: the warnings and the closing summary

    main:
    // value: [name in the output folder: file]
    named = results
        .map { paths -> [paths] }
        .combine(run)
        .map { paths, checked -> byResultName(paths + (checked.simulated ?: [])) }
        .first()
    surveyed = named.combine(run).map { byName, checked -> survey(byName, checked.outdir) }.first()
    PUBLISH(surveyed.map { inputs -> inputs.names }, surveyed.map { inputs -> [inputs.results, inputs.earlier] })

    // Nextflow waits for this operator before it cleans up, and an error in it fails the run.
    PUBLISH.out.changes
        .combine(named)
        .combine(run)
        .combine(summary)
        .map { changes, byName, checked, text ->
            applyChanges(readJson(changes), byName, checked.outdir)
            "${text}Results: ${checked.settings.outdir}${checked.settings.no_report ? '' : '/multiqc_report.html'}"
        }
        .subscribe { message -> log.info(message) }
}

// Of two results with one name, the later counts.
def byResultName(paths) {
    paths.findAll { path -> !isWorkFile(path) }.collectEntries { path -> [resultName(path), path] }
}

// The inputs of PUBLISH: [names: JSON, results: [files], earlier: [files of the output folder]]
def survey(results, outdir) {
    def records = ['.scuddo-files', 'simulated/.scuddo-files', 'pipeline_info/results.txt']
    def wanted = results.keySet() + records + recordedNames(outdir.resolve(records.head()))
    def folders = wanted.collect { name -> name.replaceFirst('[^/]*$', '') }.toSet().findAll { folder -> outdir.resolve(folder).isDirectory() }
    def present = folders.collectMany { folder -> children(outdir.resolve(folder)).collect { path -> [folder + path.name, kindOf(path)] } }.collectEntries()
    def earlier = wanted.findAll { name -> present[name] == 'file' } as List
    [
        names: toJson([outdir: outdir.toUriString(), results: results.keySet(), earlier: earlier, present: present]),
        results: results.values() as List,
        earlier: earlier.collect { name -> stageable(outdir.resolve(name)) },
    ]
}

def recordedNames(record) {
    try {
        return readJson(record).files.keySet().findAll { name -> !(name =~ '^/|(^|/)\\.\\./') }
    }
    catch (Exception _absentOrDamaged) {
        return []
    }
}

def kindOf(path) {
    path.isDirectory() ? 'folder' : path.isLink() ? 'link' : 'file'
}
