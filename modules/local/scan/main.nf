include { limitThreads ; quote } from '../../../subworkflows/local/utils/tasks'

process SCAN {
    tag "from file ${first + 1}"
    label 'process_single'

    input:
    tuple val(first), path(batch), path(contacts, stageAs: 'input_????')
    val settings
    val software

    output:
    path 'scan_*.json', emit: scan

    script:
    """
    ${limitThreads(task.cpus)}
    scuddo_scan.py --settings ${quote(settings)} --batch ${batch} ${contacts}
    """

    stub:
    """
    touch scan_${first}.json
    """
}
