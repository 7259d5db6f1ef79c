include { limitThreads ; memoryFor } from '../../../subworkflows/local/utils/tasks'

process SCORE {
    label 'process_medium'
    memory { memoryFor(megabytes, task) }

    input:
    path contacts
    path profiles
    path study
    val megabytes

    output:
    path 'scores_*.npz', emit: scores

    script:
    """
    ${limitThreads(task.cpus)}
    scuddo_score.py --threads ${task.cpus} --contacts ${contacts} --profiles ${profiles} ${study}
    """

    stub:
    """
    touch scores_${task.index}.npz
    """
}
