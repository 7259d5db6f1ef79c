include { limitThreads ; memoryFor } from '../../../subworkflows/local/utils/tasks'

process TALLY {
    label 'process_medium'
    memory { memoryFor(megabytes, task) }

    input:
    path contacts
    path study
    val megabytes

    output:
    path 'tally_*.npz', emit: sums
    path 'pieces_*.npz', emit: pieces, optional: true
    path 'results/**', emit: results, optional: true

    script:
    """
    ${limitThreads(task.cpus)}
    scuddo_tally.py --threads ${task.cpus} --contacts ${contacts} ${study}
    """

    stub:
    """
    mkdir -p results/contacts
    touch tally_${task.index}.npz pieces_0.${task.index}.npz results/contacts/cells_${task.index}.npz
    """
}
