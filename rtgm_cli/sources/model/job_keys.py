"""The keys of OpenQuake's job.ini that rtgm does not use, by what that does to the mean hazard."""

# They describe the run, or tune how OpenQuake divides and stores its work.
HARMLESS_KEYS = frozenset(
    """
    description export_dir exports random_seed ses_seed master_seed concurrent_tasks
    max_sites_disagg max_potential_paths split_sources split_time time_per_task outs_per_task
    sampling_method mean mean_hazard_curves use_rates disagg_by_src cache_distances tiling
    max_data_transfer minimum_engine_version keep_source_groups
    """.split()  # noqa: SIM905
)

_NOT_WRITTEN = "only the mean curves are written"
_NO_SHORTCUT = "every rupture keeps its size and place"
# They are reported as unused, each with a reason.
UNUSED_KEYS = {
    "number_of_logic_tree_samples": "every branch is used, with its weight",
    **dict.fromkeys(("pointsource_distance", "ps_grid_spacing", "collapse_level"), _NO_SHORTCUT),
    **dict.fromkeys(
        """
        poes hazard_maps uniform_hazard_spectra individual_rlzs individual_curves max std
        max_hazard_curves poes_disagg mag_bin_width distance_bin_width coordinate_bin_width
        num_epsilon_bins disagg_outputs num_rlzs_disagg epsilon_star
        """.split(),  # noqa: SIM905
        _NOT_WRITTEN,
    ),
}

_BY_SITE = "ground that differs from site to site"
# They change the hazard or ask for other statistics, and are refused.
REFUSED_KEYS = {
    "site_model_file": _BY_SITE,
    "amplification_csv": _BY_SITE,
    "amplification_file": _BY_SITE,
    "override_vs30": "a list of Vs30 from the job, whose place `site_classes` takes",
    "reference_backarc": "back-arc sites",
    "quantiles": "quantiles",
    "quantile_hazard_curves": "quantiles",
    "minimum_magnitude": "a least magnitude apart from the sources' own",
    "minimum_distance": "a least distance",
    "minimum_intensity": "a least ground motion",
    "reqv_file": "equivalent distances",
    "reqv": "equivalent distances",
    "shift_hypo": "shifted hypocentres",
    "discard_trts": "a model without some regions, for which there is `sources.skip`",
    "source_id": "chosen sources alone, for which there is `sources.skip`",
    "smlt_branch": "one branch alone",
    "floating_x_step": "ruptures that float by other steps than the mesh's",
    "floating_y_step": "ruptures that float by other steps than the mesh's",
    "infer_occur_rates": "multi-fault sources",
    "mea_tau_phi": "the parts of a model's sigma",
}
