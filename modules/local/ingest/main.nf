include { limitThreads ; memoryFor } from '../../../subworkflows/local/utils/tasks'

process INGEST {
    tag "chunk ${number}"
    label 'process_low'
    memory { memoryFor(megabytes, task.cpus, task.attempt) }

    input:
    tuple val(number), path(plan), path(contacts, stageAs: 'input_????'), val(megabytes)
    val software

    output:
    path 'contacts_*.npz', emit: contacts

    script:
    """
    ${limitThreads(task.cpus)}
    scuddo_ingest.py --threads ${task.cpus} --plan ${plan} ${contacts}
    """

    stub:
    """
    touch contacts_${number}.npz
    """
}
