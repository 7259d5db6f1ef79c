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
    software = run.map { each -> each.software }
    found = given
        .combine(run)
        .map { text, each -> [text, listedFiles(parseJson(text), each)] }
        .branch { _text, each ->
            packed: each.archives
            plain: true
        }
    UNPACK(found.packed.map { text, _each -> text }, found.packed.map { _text, each -> archivesOf(each) }, settingsOf(run, 'unpack'), software)
    unpacked = UNPACK.out.unpacked.combine(found.packed).map { path, members, _before, each -> [path.text, withMembers(each, readJson(path), members)] }
    complete = found.plain.mix(unpacked).first()
    listing = complete.map { text, _each -> text }

    // value: [names: [text], paths: [path or null], batch: number]
    listed = complete.map { _text, each -> each }
    batches = listed
        .flatMap { each -> scanBatches(each) }
        .multiMap { first, names, files ->
            names: names
            files: [first, files]
        }
    SCAN(batches.names, batches.files, settingsOf(run, 'scan'), software)

    scans = SCAN.out.scan.collect()
    PLAN(
        listing,
        scans,
        run.map { each -> describeTables(each.sources) },
        settingsOf(run, 'plan'),
        scans.combine(run).map { row -> holding(row.init(), 20000000) + (row.last().settings.genes ? 1024 : 0) }.first(),
    )
    roster = PLAN.out.roster.map { path -> path.text }
    roster.subscribe { text -> parseJson(text).readings.each { line -> log.info(line) } }

    plans = PLAN.out.plans
        .flatten()
        .combine(PLAN.out.requests)
        .combine(listed)
        .map { path, requests, all -> [path.text, readJson(path), readJson(requests), all.paths] }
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
        run.map { each -> describeTables(each.sources.subMap(each.tables.qc)) },
        settingsOf(run, 'qc'),
        counts.map { each -> holding(each, 100000000) },
    )
    tasks = QC.out.tasks.map { path -> readJson(path) }
    tasks.filter { each -> each.landmarks < each.cells }.subscribe { each ->
        log.info("Embedding ${each.landmarks} landmarks exactly and placing the other ${each.cells - each.landmarks} cells against them")
    }

    chromosomes = COUNT.out.chromosomes.flatten()
    kept = QC.out.kept
    qc = QC.out.qc
    named = listing.combine(roster).map { texts -> texts.collect { text -> text.trim() }.join('\n') }.first()
    metadata = run.map { each -> describeTables(each.sources.subMap(each.tables.manifest)) }
    chosen = run.map { each -> describeTables(each.sources.subMap(each.tables.impute_maps)) }
    annotation = PLAN.out.annotation

    emit:
    contacts // contacts_*.npz
    chromosomes // chromosome_*.npz
    kept // value: kept.npz
    qc // value: qc.npz
    tasks // value: [cells, landmarks, imputations: [[name, files]], megabytes: [stage: number]]
    named // value: the listing and the roster, a line each
    metadata // value: the tables that are joined to the cells
    chosen // value: the list of the cells to impute, if there is one
    annotation // annotation.npz, if there is one
}

// [whether each archive is there, [archives]]
def archivesOf(listed) {
    def paths = listed.archives.collect { index -> listed.paths[index] }
    [toJson(paths.collect { path -> path != null }), paths.findAll { path -> path != null }.collect { path -> stageable(path) }]
}

// Megabytes for a task that reads these files whole: a gigabyte, and one more for every `bytes`.
def holding(paths, bytes) {
    1024 * (1 + paths.sum(0L) { path -> path.size() }.intdiv(bytes))
}
