include { limitThreads } from '../../../subworkflows/local/utils/tasks'

process LISTING {
    label 'process_single'

    input:
    tuple path(found, stageAs: 'found.json'), path(sheet, stageAs: 'input')
    val software

    output:
    path 'listing.json', emit: listing

    script:
    """
    ${limitThreads(task.cpus)}
    scuddo_listing.py --found found.json --file input
    """

    stub:
    """
    echo '{"origin": "sheet", "files": ["stub"]}' >listing.json
    """
}
