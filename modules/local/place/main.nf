include { limitThreads ; memoryFor ; quote } from '../../../subworkflows/local/utils/tasks'

process PLACE {
    tag "${contacts.baseName}"
    label 'process_medium'
    memory { memoryFor(megabytes, task) }

    input:
    path contacts
    path kept
    path models
    val settings
    val megabytes

    output:
    path 'placed_*.npz', optional: true, emit: placed

    script:
    """
    ${limitThreads(task.cpus)}
    scuddo_place.py --settings ${quote(settings)} --threads ${task.cpus} \\
        --contacts ${contacts} --kept ${kept} ${models}
    """

    stub:
    """
    touch placed_${contacts}
    """
}
