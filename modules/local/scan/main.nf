include { limitThreads ; quote } from '../../../subworkflows/local/utils/tasks'

process SCAN {
    tag "from file ${first + 1}"
    label 'process_single'

    input:
    stdin
    tuple val(first), path(contacts, stageAs: 'input_????')
    val settings
    val software

    output:
    path 'scan_*.json', emit: scan

    script:
    """
    ${limitThreads(task.cpus)}
    cat >batch.json
    scuddo_scan.py --settings ${quote(settings)} --batch batch.json ${contacts}
    """

    stub:
    """
    touch scan_${first}.json
    """
}
