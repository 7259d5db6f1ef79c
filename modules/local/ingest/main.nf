include { limitThreads ; memoryFor } from '../../../subworkflows/local/utils/tasks'

process INGEST {
    tag "plan ${number}"
    label 'process_medium'
    memory { memoryFor(megabytes, task) }

    input:
    stdin
    tuple val(number), path(contacts, stageAs: 'input_????'), val(megabytes)
    val software

    output:
    path 'contacts_*.npz', optional: true, emit: contacts

    script:
    """
    ${limitThreads(task.cpus)}
    cat >plan.json
    scuddo_ingest.py --threads ${task.cpus} --plan plan.json ${contacts}
    """

    stub:
    """
    touch contacts_${number}.npz
    """
}
