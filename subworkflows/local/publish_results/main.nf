// Hands the results to PUBLISH, with the files of the output folder that they could replace.
// That task decides what is scuddo's to replace or remove, and Nextflow publishes what it puts out.

include { PUBLISH } from '../../../modules/local/publish/main'
include { children ; stageable } from '../utils/files'
include { readJson ; toJson } from '../utils/json'
include { isWorkFile ; resultName } from '../utils/results'

workflow PUBLISH_RESULTS {
    take:
    run // value: from CHECK_RUN
    results // [every result], once all of them are there
    summary // value: the warnings and the closing summary

    main:
    surveyed = results.map { paths -> [paths] }.combine(run).map { paths, each -> survey(paths + (each.simulated ?: []), each.outdir) }.first()
    PUBLISH(surveyed.map { each -> each.head() }, surveyed.map { each -> each.tail() })
    PUBLISH.out.changes.combine(run).combine(summary).subscribe { path, each, text ->
        def changes = readJson(path)
        changes.remove.each { name -> each.outdir.resolve(name).delete() }
        changes.warnings.each { warning -> log.warn(warning) }
        log.info("${text}Results: ${each.settings.outdir}${each.settings.no_report ? '' : '/multiqc_report.html'}")
    }
}

// [JSON, [results], [earlier files]]. A result is named by its path below its task's folder, and of
// two with one name the later counts.
def survey(paths, outdir) {
    def results = paths.findAll { path -> !isWorkFile(path) }.collectEntries { path -> [resultName(path), path] }
    def records = ['.scuddo-files', 'simulated/.scuddo-files', 'pipeline_info/results.txt']
    def wanted = results.keySet() + records + recorded(outdir.resolve(records.head()))
    def folders = wanted.collect { name -> name.replaceFirst('[^/]*$', '') }.toSet().findAll { up -> outdir.resolve(up).isDirectory() }
    def present = folders.collectMany { up -> children(outdir.resolve(up)).collect { path -> [up + path.name, kindOf(path)] } }.collectEntries()
    def earlier = wanted.findAll { name -> present[name] == 'file' } as List
    def names = [outdir: outdir.toUriString(), results: results.keySet(), earlier: earlier, present: present]
    [toJson(names), results.values() as List, earlier.collect { name -> stageable(outdir.resolve(name)) }]
}

def recorded(record) {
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
