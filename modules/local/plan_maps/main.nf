include { limitThreads ; quote } from '../../../subworkflows/local/utils/tasks'

process PLAN_MAPS {
    label 'process_single'

    input:
    path imputations
    path qc
    tuple val(names), path(tables, stageAs: 'table_??')
    val settings

    output:
    path 'maps.json', emit: plan

    script:
    """
    ${limitThreads(task.cpus)}
    scuddo_plan_maps.py --settings ${quote(settings)} --imputations ${imputations} --qc ${qc} --names ${quote(names)}
    """

    stub:
    """
    echo '{"write_megabytes": 1024, "tasks": [{"name": "chr1", "files": ["chromosome_000.npz"], "megabytes": 1024}]}' >maps.json
    """
}
