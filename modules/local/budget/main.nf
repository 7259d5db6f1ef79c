include { limitThreads ; quote } from '../../../subworkflows/local/utils/tasks'

process BUDGET {
    label 'process_single'

    input:
    val shape
    val settings
    val software

    output:
    path 'requests.json', emit: requests

    script:
    """
    ${limitThreads(task.cpus)}
    scuddo_budget.py --settings ${quote(settings)} --shape ${quote(shape)}
    """

    stub:
    """
    echo '{}' >requests.json
    """
}
