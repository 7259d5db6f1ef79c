// From the user's files to checked cells: unpack, scan, plan, ingest, count and QC.
//
// The listing, the plans and the roster travel as text. So a task that reads one is resumed while
// it says the same, even if the task that wrote it was repeated.

include { COUNT } from '../../../modules/local/count/main'
include { INGEST } from '../../../modules/local/ingest/main'
include { PLAN } from '../../../modules/local/plan/main'
include { QC } from '../../../modules/local/qc/main'
include { SCAN } from '../../../modules/local/scan/main'
include { UNPACK } from '../../../modules/local/unpack/main'
include { stageable } from '../utils/files'
include { describeTables ; listedFiles ; scanBatches ; withMembers } from '../utils/inputs'
include { parseJson ; readJson ; toJson } from '../utils/json'
include { settingsOf } from '../utils/tasks'

workflow READ_CELLS {
    take:
    run // value: from CHECK_RUN
    given // value: the text of listing.json

    main:
    software = run.map { checked -> checked.software }
    located = given
        .combine(run)
        .map { text, checked -> [text, listedFiles(parseJson(text), checked)] }
        .branch { _text, inputs ->
            packed: inputs.archives
            plain: true
        }
    UNPACK(located.packed.map { text, _inputs -> text }, located.packed.map { _text, inputs -> archivesOf(inputs) }, settingsOf(run, 'unpack'), software)
    unpacked = UNPACK.out.unpacked.combine(located.packed).map { path, members, _before, inputs -> [path.text, withMembers(inputs, readJson(path), members)] }
    complete = located.plain.mix(unpacked).first()
    listing = complete.map { text, _inputs -> text }

    // value: [names: [text], paths: [path or null], batch: number]
    listed = complete.map { _text, inputs -> inputs }
    batches = listed
        .flatMap { inputs -> scanBatches(inputs) }
        .multiMap { first, names, files ->
            names: names
            files: [first, files]
        }
    SCAN(batches.names, batches.files, settingsOf(run, 'scan'), software)

    scans = SCAN.out.scan.collect()
    PLAN(
        listing,
        scans,
        run.map { checked -> describeTables(checked.sources) },
        settingsOf(run, 'plan'),
        memoryToRead(scans, run, 'plan'),
    )
    roster = PLAN.out.roster.map { path -> path.text }
    roster.subscribe { text -> parseJson(text).readings.each { line -> log.info(line) } }

    plans = PLAN.out.plans
        .flatten()
        .combine(PLAN.out.requests)
        .combine(listed)
        .map { path, requests, inputs -> [path.text, readJson(path), readJson(requests), inputs.paths] }
        .multiMap { text, plan, megabytes, paths ->
            text: text
            files: [plan.number, plan.files.collect { index -> stageable(paths[index]) }, megabytes[plan.number]]
        }
    INGEST(plans.text, plans.files, software)
    contacts = INGEST.out.contacts.flatten()
    COUNT(contacts, settingsOf(run, 'count'))

    // value: [counts_*.npz], which is empty if the files held no contacts
    counts = COUNT.out.counts.toSortedList { path -> path.name }
    QC(
        counts,
        roster,
        run.map { checked -> describeTables(checked.sources.subMap(checked.tables.qc)) },
        settingsOf(run, 'qc'),
        memoryToRead(counts, run, 'qc'),
    )
    tasks = QC.out.tasks.map { path -> readJson(path) }
    tasks.filter { planned -> planned.landmarks < planned.cells }.subscribe { planned ->
        log.info("Embedding ${planned.landmarks} landmarks exactly and placing the other ${planned.cells - planned.landmarks} cells against them")
    }

    chromosomes = COUNT.out.chromosomes.flatten()
    kept = QC.out.kept
    qc = QC.out.qc
    imputations = QC.out.imputations
    named = listing.combine(roster).map { texts -> texts.collect { text -> text.trim() }.join('\n') }.first()
    metadata = run.map { checked -> describeTables(checked.sources.subMap(checked.tables.manifest)) }
    chosen = run.map { checked -> describeTables(checked.sources.subMap(checked.tables.impute_maps)) }
    annotation = PLAN.out.annotation

    emit:
    contacts // contacts_*.npz
    chromosomes // chromosome_*.npz
    kept // value: kept.npz
    qc // value: qc.npz
    tasks // value: [cells, landmarks, imputations: [[name, files]], megabytes: [stage: number]]
    imputations // value: imputations.json
    named // value: the listing and the roster, a line checked
    metadata // value: the tables that are joined to the cells
    chosen // value: the list of the cells to impute, if there is one
    annotation // annotation.npz, if there is one
}

// [whether each archive is there, [archives]]
def archivesOf(listed) {
    def paths = listed.archives.collect { index -> listed.paths[index] }
    [toJson(paths.collect { path -> path != null }), paths.findAll { path -> path != null }.collect { path -> stageable(path) }]
}

// value: megabytes for the task of a stage that reads these files whole, at PREFLIGHT's rates.
def memoryToRead(files, run, stage) {
    files
        .map { paths -> paths.sum(0L) { path -> path.size() } }
        .combine(run)
        .map { bytes, checked -> checked.memory[stage].megabytes + checked.memory[stage].step_megabytes * bytes.intdiv(checked.memory[stage].step_bytes) }
        .first()
}
