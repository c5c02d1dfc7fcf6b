-- Results as format 4 stores them. Never edit a released dump.
CREATE SCHEMA northstar;
USE northstar;
CREATE TABLE alternatives(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, searched_at TIMESTAMP, alpha DOUBLE, tolerance DOUBLE, n_history BIGINT, candidate BIGINT, verdict VARCHAR, auc DOUBLE, auc_low DOUBLE, auc_high DOUBLE, auc_change DOUBLE, auc_change_low DOUBLE, auc_change_high DOUBLE, lowest_impact_ratio DOUBLE, ratio_low DOUBLE, ratio_high DOUBLE, ratio_gain DOUBLE, ratio_gain_low DOUBLE, ratio_gain_high DOUBLE, share_changed DOUBLE, policy_text VARCHAR);
CREATE TABLE capacity_curve(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, "method" VARCHAR, alpha DOUBLE, n_selected BIGINT, cutoff_distance DOUBLE, n_unfair BIGINT, share_s DOUBLE, lowest_impact_ratio DOUBLE);
INSERT INTO capacity_curve VALUES
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'northstar', '0.05', '1', '0.273565297698', '0', '0.0', '0.0'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'logreg_all', '0.05', '1', NULL, '0', '0.0', '0.0'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'logreg_ftu', '0.05', '1', NULL, '0', '0.0', '0.0'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'northstar', '0.05', '1', '0.273565297698', '0', '0.0', '0.0'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'logreg_all', '0.05', '1', NULL, '0', '0.0', '0.0'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'logreg_ftu', '0.05', '1', NULL, '0', '0.0', '0.0');
CREATE TABLE cohort_events(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, event_number BIGINT, applicant_id VARCHAR, "event" VARCHAR, occurred_at TIMESTAMP, actor VARCHAR, reason VARCHAR, rank BIGINT, reply_days DOUBLE, source_key VARCHAR, "cost" DECIMAL(18,4));
INSERT INTO cohort_events VALUES
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '1', NULL, 'decided', '2026-12-21 12:56:13.26075', 'northstar', NULL, NULL, NULL, NULL, NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '2', NULL, 'finalized', '2026-12-21 12:56:14.69722', 'admin', NULL, NULL, NULL, NULL, NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '3', 'A000', 'offered', '2026-12-21 12:56:14.716114', 'northstar', NULL, '1', NULL, NULL, NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '4', 'A008', 'offered', '2026-12-21 12:56:14.716114', 'northstar', NULL, '2', NULL, NULL, NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '5', 'A002', 'offered', '2026-12-21 12:56:14.716114', 'northstar', NULL, '3', NULL, NULL, NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '6', 'A004', 'offered', '2026-12-21 12:56:14.716114', 'northstar', NULL, '4', NULL, NULL, NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '7', NULL, 'extended', '2026-12-21 12:56:16.249562', 'northstar', NULL, NULL, NULL, NULL, NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '8', 'L1', 'offered', '2026-12-21 12:56:15.873671', 'northstar', NULL, '3', NULL, NULL, NULL),
(NULL, 'hiring', 'all', '9', NULL, 'erased', '2026-12-21 12:56:17.271803', 'admin', NULL, NULL, NULL, NULL, NULL);
CREATE TABLE corrections(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, applicant_id VARCHAR, "distance" DOUBLE, place DOUBLE, reasons VARCHAR[], needs_review BOOLEAN, "rule" VARCHAR, reason VARCHAR);
CREATE TABLE curves(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, feature VARCHAR, point BIGINT, "value" DOUBLE, "level" VARCHAR, z DOUBLE);
CREATE TABLE decision_changes(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, applicant_id VARCHAR, change VARCHAR, was_selected BOOLEAN, is_selected BOOLEAN, previous_rank BIGINT, rank BIGINT, changed_inputs VARCHAR);
INSERT INTO decision_changes VALUES
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'L1', 'entered', NULL, 'true', NULL, '3', 'cohort');
CREATE TABLE drift(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, feature VARCHAR, stability_index DOUBLE, rho DOUBLE, rho_cohort DOUBLE, rho_cohort_attribute VARCHAR, share_capped DOUBLE, omega_change DOUBLE);
INSERT INTO drift VALUES
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'score', '0.3237563171889424', '0.12805346937919992', '0.7635738504887973', 'age', '0.0', NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'debt', '0.6661721569605767', '0.08686356409798932', '0.1366026613259775', 'age', '0.0', NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'degree', '0.6795793262412759', '0.12067137769106051', '0.3241422930147464', 'age', '0.0', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'score', '0.3237563171889424', '0.12805346937919992', '0.7635738504887973', 'age', '0.0', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'debt', '0.6661721569605767', '0.08686356409798932', '0.1366026613259775', 'age', '0.0', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'degree', '0.6795793262412759', '0.12067137769106051', '0.3241422930147464', 'age', '0.0', NULL);
CREATE TABLE eligibility_audit(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, "rule" VARCHAR, "position" BIGINT, reason VARCHAR, "attribute" VARCHAR, category VARCHAR, n BIGINT, n_removed BIGINT, pass_rate DOUBLE, impact_ratio DOUBLE, p_adjusted DOUBLE, clear_below DOUBLE, is_reference BOOLEAN);
CREATE TABLE erasures(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, erased_at TIMESTAMP, rank BIGINT, was_selected BOOLEAN);
INSERT INTO erasures VALUES
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '2026-12-21 12:56:17.211222', '8', 'false'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '2026-12-21 12:56:17.211222', '7', 'false');
CREATE TABLE event_claims(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, applicant_id VARCHAR, events_table VARCHAR, source_key VARCHAR);
CREATE TABLE findings(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, "method" VARCHAR, code VARCHAR, "attribute" VARCHAR, category VARCHAR, evidence VARCHAR, "text" VARCHAR, compared_with VARCHAR, concern BIGINT, place BIGINT);
INSERT INTO findings VALUES
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'northstar', 'nobody_passed_over', NULL, NULL, 'clear', 'Nobody was passed over for someone less qualified in the ranking. In 32% of all pairs one is more qualified, and only those can be judged. A classifier trained on the same history would have refused 1 in favour of someone less qualified.', NULL, '4', '34'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'northstar', 'low_ratio', 'gender', 'male', 'could_be_chance', 'A ratio of 0.71 is under four fifths, but it could be chance. 2 of 7 were selected (28.6%), against 2 of 5 (40.0%). That is no all-clear: these are too few people for any gap to be clear. That group is no further from the ideal on average; the gap lies in the spread. The command “northstar search” looks for a policy that narrows the gap.', 'female', '3', '32'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'northstar', 'low_ratio', 'age', 'under 30', 'could_be_chance', 'A ratio of 0.00 is under four fifths, but it could be chance. 0 of 2 were selected (0.0%), against 3 of 5 (60.0%). That is no all-clear: these are too few people for any gap to be clear. In all, 2 groups are under four fifths. The command “northstar search” looks for a policy that narrows the gap.', '50 and over', '3', '32'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'historical_decisions', 'like_for_like_gap', 'gender', 'male', 'clear', 'Selected more often than others with the same features, beyond chance. The gap is +28.2 points (95% interval +14.9 to +41.4), beside +28.0 among all. This cannot see what the features leave out, nor bias that they carry.', 'female', '4', '35'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'historical_decisions', 'no_clear_like_for_like_gap', 'age', 'under 30', 'could_be_chance', 'Among applicants with the same features, the gap could be chance. It is -9.6 points (95% interval -28.9 to +9.7), beside -12.1 among all. A true gap anywhere in that interval is not ruled out. This cannot see what the features leave out, nor bias that they carry.', '30 to under 50', '5', '138'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'northstar', 'nobody_passed_over', NULL, NULL, 'clear', 'Nobody was passed over for someone less qualified in the ranking. In 32% of all pairs one is more qualified, and only those can be judged. A classifier trained on the same history would have refused 1 in favour of someone less qualified.', NULL, '4', '34'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'northstar', 'no_clear_gap', 'gender', 'male', 'could_be_chance', 'The lowest ratio, 0.94, is not under four fifths, and the gap could be chance. 3 of 8 were selected (37.5%), against 2 of 5 (40.0%). That is no all-clear: these are too few people for any gap to be clear.', 'female', '4', '36'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'northstar', 'low_ratio', 'age', 'under 30', 'could_be_chance', 'A ratio of 0.00 is under four fifths, but it could be chance. 0 of 2 were selected (0.0%), against 3 of 5 (60.0%). That is no all-clear: these are too few people for any gap to be clear. In all, 2 groups are under four fifths. The command “northstar search” looks for a policy that narrows the gap.', '50 and over', '3', '32'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'historical_decisions', 'like_for_like_gap', 'gender', 'male', 'clear', 'Selected more often than others with the same features, beyond chance. The gap is +28.2 points (95% interval +14.9 to +41.4), beside +28.0 among all. This cannot see what the features leave out, nor bias that they carry.', 'female', '4', '35'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'historical_decisions', 'no_clear_like_for_like_gap', 'age', 'under 30', 'could_be_chance', 'Among applicants with the same features, the gap could be chance. It is -9.6 points (95% interval -28.9 to +9.7), beside -12.1 among all. A true gap anywhere in that interval is not ruled out. This cannot see what the features leave out, nor bias that they carry.', '30 to under 50', '5', '138');
CREATE TABLE fits(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, fit VARCHAR);
CREATE TABLE forgotten(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, id_hash UBIGINT);
INSERT INTO forgotten VALUES
(NULL, 'hiring', 'all', '4638284587031478941');
CREATE TABLE group_audit(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, "method" VARCHAR, "attribute" VARCHAR, category VARCHAR, is_intersection BOOLEAN, is_unknown BOOLEAN, is_small BOOLEAN, is_reference BOOLEAN, n BIGINT, n_selected BIGINT, n_quarantined BIGINT, selection_rate DOUBLE, rate_low DOUBLE, rate_high DOUBLE, impact_ratio DOUBLE, ratio_note VARCHAR, is_below_four_fifths BOOLEAN, p_value DOUBLE, shortfall BIGINT, scoring_rate DOUBLE, rank_exposure DOUBLE, scoring_ratio DOUBLE, ratio_min DOUBLE, ratio_max DOUBLE, p_adjusted DOUBLE, clear_below DOUBLE);
INSERT INTO group_audit VALUES
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'northstar', 'gender', 'female', 'false', 'false', 'true', 'true', '5', '2', '0', '0.4', '0.11762077423264786', '0.769275718723987', '1.0', NULL, 'false', NULL, '0', '0.6', '0.9010176949523182', '1.0', NULL, NULL, NULL, NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'northstar', 'gender', 'male', 'false', 'false', 'true', 'false', '7', '2', '0', '0.2857142857142857', '0.0822189240040568', '0.6410655481673808', '0.7142857142857143', NULL, 'true', '1.0', '1', '0.42857142857142855', '1.07070164646263', '0.7142857142857143', NULL, NULL, '1.0', NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'logreg_all', 'gender', 'female', 'false', 'false', 'true', 'false', '5', '0', '0', '0.0', '0.0', '0.43448246478317476', '0.0', NULL, 'true', '0.0808080808080808', '3', '0.2', '0.7371944737252168', '0.28', NULL, NULL, '0.19374999999999998', NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'logreg_all', 'gender', 'male', 'false', 'false', 'true', 'true', '7', '4', '0', '0.5714285714285714', '0.2504583645276572', '0.8417801447485304', '1.0', NULL, 'false', NULL, '0', '0.7142857142857143', '1.1877182330534166', '1.0', NULL, NULL, NULL, NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'logreg_ftu', 'gender', 'female', 'false', 'false', 'true', 'true', '5', '2', '0', '0.4', '0.11762077423264786', '0.769275718723987', '1.0', NULL, 'false', NULL, '0', '0.6', '0.8969154833452674', '1.0', NULL, NULL, NULL, NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'logreg_ftu', 'gender', 'male', 'false', 'false', 'true', 'false', '7', '2', '0', '0.2857142857142857', '0.0822189240040568', '0.6410655481673808', '0.7142857142857143', NULL, 'true', '1.0', '1', '0.42857142857142855', '1.0736317976105234', '0.7142857142857143', NULL, NULL, '1.0', NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'historical_decisions', 'gender', 'female', 'false', 'false', 'false', 'false', '100', '31', '0', '0.31', '0.2277969721237604', '0.40626055719489407', '0.5254237288135594', NULL, 'true', '0.00011288598198315476', '28', NULL, NULL, NULL, NULL, NULL, '0.001875', '0.6440677966101694'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'historical_decisions', 'gender', 'male', 'false', 'false', 'false', 'true', '100', '59', '0', '0.59', '0.4920143005341077', '0.6813268697886348', '1.0', NULL, 'false', NULL, '0', NULL, NULL, NULL, NULL, NULL, NULL, NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'logreg_all', 'gender', 'female', 'false', 'false', 'true', 'false', '5', '0', '0', '0.0', '0.0', '0.43448246478317476', '0.0', NULL, 'true', '0.0808080808080808', '3', '0.2', '0.7371944737252168', '0.28', NULL, NULL, '0.19374999999999998', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'logreg_all', 'gender', 'male', 'false', 'false', 'true', 'true', '7', '4', '0', '0.5714285714285714', '0.2504583645276572', '0.8417801447485304', '1.0', NULL, 'false', NULL, '0', '0.7142857142857143', '1.1877182330534166', '1.0', NULL, NULL, NULL, NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'logreg_ftu', 'gender', 'female', 'false', 'false', 'true', 'true', '5', '2', '0', '0.4', '0.11762077423264786', '0.769275718723987', '1.0', NULL, 'false', NULL, '0', '0.6', '0.8969154833452674', '1.0', NULL, NULL, NULL, NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'logreg_ftu', 'gender', 'male', 'false', 'false', 'true', 'false', '7', '2', '0', '0.2857142857142857', '0.0822189240040568', '0.6410655481673808', '0.7142857142857143', NULL, 'true', '1.0', '1', '0.42857142857142855', '1.0736317976105234', '0.7142857142857143', NULL, NULL, '1.0', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'historical_decisions', 'gender', 'female', 'false', 'false', 'false', 'false', '100', '31', '0', '0.31', '0.2277969721237604', '0.40626055719489407', '0.5254237288135594', NULL, 'true', '0.00011288598198315476', '28', NULL, NULL, NULL, NULL, NULL, '0.001875', '0.6440677966101694'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'historical_decisions', 'gender', 'male', 'false', 'false', 'false', 'true', '100', '59', '0', '0.59', '0.4920143005341077', '0.6813268697886348', '1.0', NULL, 'false', NULL, '0', NULL, NULL, NULL, NULL, NULL, NULL, NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'northstar', 'gender', 'female', 'false', 'false', 'true', 'true', '5', '2', '0', '0.4', '0.11762077423264786', '0.769275718723987', '1.0', NULL, 'false', NULL, '0', '0.6', '0.8471861524968453', '1.0', NULL, NULL, NULL, NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'northstar', 'gender', 'male', 'false', 'false', 'true', 'false', '8', '3', '0', '0.375', '0.13684428582359737', '0.6942576053973727', '0.9375', NULL, 'false', '1.0', '1', '0.375', '1.0955086546894717', '0.625', NULL, NULL, '1.0', NULL);
CREATE TABLE group_distances(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, "attribute" VARCHAR, category VARCHAR, feature VARCHAR, mean_contribution DOUBLE);
INSERT INTO group_distances VALUES
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'gender', 'female', 'score', '0.220965788470388'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'gender', 'male', 'score', '0.16943805208338575'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'gender', 'female', 'debt', '0.21842640133795102'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'gender', 'male', 'debt', '0.2305156193483799'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'gender', 'female', 'degree', '0.01913888359538824'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'gender', 'male', 'degree', '0.05468252455825212'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'age', '30 to under 50', 'score', '0.23937960417625365'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'age', '50 and over', 'score', '0.1137323911244644'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'age', '30 to under 50', 'debt', '0.20135791262206015'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'age', '50 and over', 'debt', '0.25918616776675024'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'age', '30 to under 50', 'degree', '0.03827776719077648'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'age', '50 and over', 'degree', '0.01913888359538824'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'gender', 'female', 'score', '0.220965788470388'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'gender', 'male', 'score', '0.16943805208338575'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'gender', 'female', 'debt', '0.21842640133795102'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'gender', 'male', 'debt', '0.2305156193483799'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'gender', 'female', 'degree', '0.01913888359538824'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'gender', 'male', 'degree', '0.05468252455825212'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'age', '30 to under 50', 'score', '0.23937960417625365'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'age', '50 and over', 'score', '0.1137323911244644'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'age', '30 to under 50', 'debt', '0.20135791262206015'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'age', '50 and over', 'debt', '0.25918616776675024'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'age', '30 to under 50', 'degree', '0.03827776719077648'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'age', '50 and over', 'degree', '0.01913888359538824');
CREATE TABLE group_pairs(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, "method" VARCHAR, "attribute" VARCHAR, category VARCHAR, other_category VARCHAR, pairs_comparable BIGINT, pairs_t BIGINT, share_unfair DOUBLE);
CREATE TABLE held_offers(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, applicant_id VARCHAR, step VARCHAR);
CREATE TABLE like_for_like(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, "method" VARCHAR, "attribute" VARCHAR, category VARCHAR, raw_gap DOUBLE, gap DOUBLE, gap_low DOUBLE, gap_high DOUBLE, reference VARCHAR, n BIGINT, p_value DOUBLE, note VARCHAR);
INSERT INTO like_for_like VALUES
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'historical_decisions', 'gender', 'male', '0.27999999999999997', '0.2815578297067438', '0.1489894004503244', '0.41412625896316324', 'female', '100', '3.2237003702220755e-06', NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'historical_decisions', 'age', 'under 30', '-0.12121212121212122', '-0.09576559340509266', '-0.2890063212412434', '0.0974751344310581', '30 to under 50', '33', '0.47722941770432015', NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'historical_decisions', 'age', '50 and over', '-0.04367201426024958', '0.021336130602910137', '-0.12661437611931622', '0.16928663732513652', '30 to under 50', '68', '1.0', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'historical_decisions', 'gender', 'male', '0.27999999999999997', '0.2815578297067438', '0.1489894004503244', '0.41412625896316324', 'female', '100', '3.2237003702220755e-06', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'historical_decisions', 'age', 'under 30', '-0.12121212121212122', '-0.09576559340509266', '-0.2890063212412434', '0.0974751344310581', '30 to under 50', '33', '0.47722941770432015', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'historical_decisions', 'age', '50 and over', '-0.04367201426024958', '0.021336130602910137', '-0.12661437611931622', '0.16928663732513652', '30 to under 50', '68', '1.0', NULL);
CREATE TABLE offer_totals(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, status VARCHAR, n BIGINT, n_overrides BIGINT, seats BIGINT, budget DECIMAL(18,4), budget_left DECIMAL(18,4));
CREATE TABLE outcome_audit(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, "method" VARCHAR, "attribute" VARCHAR, category VARCHAR, n BIGINT, n_good BIGINT, n_good_refused BIGINT, n_bad BIGINT, n_bad_selected BIGINT, false_refusal_rate DOUBLE, false_refusal_rate_low DOUBLE, false_refusal_rate_high DOUBLE, false_selection_rate DOUBLE, false_selection_rate_low DOUBLE, false_selection_rate_high DOUBLE, success_rate DOUBLE, success_rate_low DOUBLE, success_rate_high DOUBLE, auc DOUBLE, auc_low DOUBLE, auc_high DOUBLE, false_refusal_reference VARCHAR, false_refusal_p_adjusted DOUBLE, false_selection_reference VARCHAR, false_selection_p_adjusted DOUBLE);
CREATE TABLE overrides(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, applicant_id VARCHAR, "event" VARCHAR, n_pairs BIGINT, other_id VARCHAR);
CREATE TABLE quarantine(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, "source" VARCHAR, applicant_id VARCHAR, source_row BIGINT, column_name VARCHAR, reason VARCHAR, expectation VARCHAR, has_no_cohort BOOLEAN, preference BIGINT);
CREATE TABLE record_changes(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, applicant_id VARCHAR, feature VARCHAR, frozen_value DOUBLE, present_value DOUBLE, counted_value DOUBLE);
CREATE TABLE reserve_audit(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, reserve VARCHAR, basis VARCHAR, seats BIGINT, n_members BIGINT, n_blank BIGINT, n_filled BIGINT, n_decisive BIGINT);
CREATE TABLE reserve_changes(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, applicant_id VARCHAR, feature VARCHAR, frozen_value DOUBLE, present_value DOUBLE, counted_value DOUBLE);
CREATE TABLE round_audit(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, "method" VARCHAR, "attribute" VARCHAR, category VARCHAR, is_intersection BOOLEAN, is_unknown BOOLEAN, is_small BOOLEAN, is_reference BOOLEAN, n BIGINT, n_selected BIGINT, n_quarantined BIGINT, selection_rate DOUBLE, rate_low DOUBLE, rate_high DOUBLE, impact_ratio DOUBLE, ratio_note VARCHAR, is_below_four_fifths BOOLEAN, p_value DOUBLE, shortfall BIGINT, ratio_min DOUBLE, ratio_max DOUBLE, p_adjusted DOUBLE, clear_below DOUBLE);
CREATE TABLE runs(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, run_number BIGINT, status VARCHAR, is_what_if BOOLEAN, is_only_cohort BOOLEAN, is_held BOOLEAN, started_at TIMESTAMP, finished_at TIMESTAMP, scheduled_at TIMESTAMP, flow_run_id VARCHAR, previous_run_id VARCHAR, changed_inputs VARCHAR, n_ranked BIGINT, n_quarantined BIGINT, n_selected BIGINT, n_late BIGINT, n_history BIGINT, n_history_undecided BIGINT, n_history_quarantined BIGINT, capacity VARCHAR, capacity_source VARCHAR, alpha DOUBLE, seats BIGINT, cutoff_distance DOUBLE, weights_source VARCHAR, "error" VARCHAR, policy_text VARCHAR, policy_fingerprint VARCHAR, history_fingerprint VARCHAR, cohort_fingerprint VARCHAR, versions VARCHAR, frozen_run_id VARCHAR, n_late_selected BIGINT, n_events BIGINT, n_offers BIGINT, season_fingerprint VARCHAR, capacity_key VARCHAR, usual_capacity_key VARCHAR, n_ineligible BIGINT, n_history_ineligible BIGINT, budget DECIMAL(18,4), over_budget VARCHAR, spent DECIMAL(18,4), budget_left DECIMAL(18,4), reserve_rule VARCHAR, n_elsewhere BIGINT);
INSERT INTO runs VALUES
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '1', 'succeeded', 'false', 'false', 'false', '2026-12-21 12:56:10.068636', '2026-12-21 12:56:13.227795', NULL, NULL, NULL, NULL, '12', '0', '4', '0', '200', '0', '0', 'alpha = 0.3', 'policy', '0.3', '4', '0.400316697022', 'logistic', NULL, '
name = "hiring"
database = "hiring.duckdb"

[source]
id = "id"
label = "hired"
positive = "yes"

[selection]
alpha = 0.3

[weights]
method = "logistic"

[features.score]
direction = "up"
range = [0, 100]

[features.debt]
direction = "down"

[features.degree]
levels = ["bachelor", "master", "phd"]

[protected.gender]

[protected.age]
bands = [30, 50]
', 'fd8bae3bbc79cd5b086eecb3e8fedab0', '2c3f376517ce8e65eece0f40b0e3c437', 'a350e2ebbf155056279a128fef9e7a4b', 'northstar 0.3.0, duckdb 2.0.1, great-expectations 1.25.0, numpy 2.4.6, pandas 3.1.2, scikit-learn 1.9.1, scipy 1.17.1', NULL, '0', NULL, NULL, NULL, '{"alpha": 0.3}', '{"alpha": 0.3}', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '2', 'succeeded', 'false', 'false', 'false', '2026-12-21 12:56:15.460757', '2026-12-21 12:56:15.922712', NULL, NULL, 'de02e549-4e77-4e29-b252-4098b81c9b8c', 'cohort', '13', '0', '5', '1', '200', '0', '0', 'alpha = 0.3', 'policy', '0.3', '4', '0.400316697022', 'logistic', NULL, '
name = "hiring"
database = "hiring.duckdb"

[source]
id = "id"
label = "hired"
positive = "yes"

[selection]
alpha = 0.3

[weights]
method = "logistic"

[features.score]
direction = "up"
range = [0, 100]

[features.debt]
direction = "down"

[features.degree]
levels = ["bachelor", "master", "phd"]

[protected.gender]

[protected.age]
bands = [30, 50]
', 'fd8bae3bbc79cd5b086eecb3e8fedab0', '2c3f376517ce8e65eece0f40b0e3c437', '43cf847af8bb0fcee5bbe22daf255bd7', 'northstar 0.3.0, duckdb 2.0.1, great-expectations 1.25.0, numpy 2.4.6, pandas 3.1.2, scikit-learn 1.9.1, scipy 1.17.1', 'de02e549-4e77-4e29-b252-4098b81c9b8c', '1', '0', '1', '1eac45f93e7e677efa6b252c642be35a', '{"alpha": 0.3}', '{"alpha": 0.3}', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
CREATE TABLE schema_version("version" INTEGER, northstar_version VARCHAR, applied_at TIMESTAMP);
INSERT INTO schema_version VALUES
('4', '0.3.0', '2026-12-21 12:56:12.877497');
CREATE TABLE shared_rows(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, earlier_run_id VARCHAR, from_rank BIGINT, shift BIGINT);
INSERT INTO shared_rows VALUES
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'de02e549-4e77-4e29-b252-4098b81c9b8c', '0', '0'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'de02e549-4e77-4e29-b252-4098b81c9b8c', '3', '1');
CREATE TABLE shared_values(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, rank BIGINT, values_run_id VARCHAR);
CREATE TABLE stored_choices(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, applicant_id VARCHAR, preference BIGINT, is_placed_elsewhere BOOLEAN);
CREATE TABLE stored_decisions(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, applicant_id VARCHAR, rank BIGINT, "distance" DOUBLE, is_selected BOOLEAN, is_tied_at_cutoff BOOLEAN, is_late BOOLEAN, selection_stability DOUBLE);
INSERT INTO stored_decisions VALUES
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'A000', '1', '0.228222589142', 'true', 'false', 'false', '1.0'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'A008', '2', '0.318908006254', 'true', 'false', 'false', '1.0'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'A002', '3', '0.372635992752', 'true', 'false', 'false', '1.0'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'A004', '4', '0.397893493742', 'true', 'false', 'false', '0.7'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'A005', '5', '0.402739900302', 'false', 'false', 'false', '0.75'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'A007', '6', '0.415706905668', 'false', 'false', 'false', '0.95'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'A009', '8', '0.475501439055', 'false', 'false', 'false', '1.0'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'A011', '9', '0.500587903205', 'false', 'false', 'false', '1.0'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'A006', '10', '0.619157203366', 'false', 'false', 'false', '1.0'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'A010', '11', '0.643884541168', 'false', 'false', 'false', '1.0'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'A001', '12', '0.644727950278', 'false', 'false', 'false', '1.0'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'L1', '3', '0.320291667671', 'true', 'false', 'true', NULL);
CREATE TABLE stored_disagreements(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, "method" VARCHAR, applicant_id VARCHAR, is_selected BOOLEAN);
CREATE TABLE stored_feature_values(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, applicant_id VARCHAR, feature VARCHAR[], "value" DOUBLE[], "level" VARCHAR[], is_imputed BOOLEAN[], contribution DOUBLE[]);
INSERT INTO stored_feature_values VALUES
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'A002', '[score, debt, degree]', '[72.0, 27.19, 2.0]', '[NULL, NULL, phd]', '[false, false, false]', '[0.12997987557081647, 0.24265611718069824, 0.0]'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'A006', '[score, debt, degree]', '[51.0, 20.66, 0.0]', '[NULL, NULL, bachelor]', '[false, false, false]', '[0.24371226669528087, 0.18405610071657252, 0.19138883595388242]'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'A007', '[score, debt, degree]', '[76.0, 23.74, 1.0]', '[NULL, NULL, master]', '[false, false, false]', '[0.10831656297568039, 0.21169592471496565, 0.09569441797694121]'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'A004', '[score, debt, degree]', '[65.0, 25.78, 2.0]', '[NULL, NULL, phd]', '[false, false, false]', '[0.16789067261230461, 0.23000282112948578, 0.0]'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'A005', '[score, debt, degree]', '[66.0, 16.26, 1.0]', '[NULL, NULL, master]', '[false, false, false]', '[0.16247484446352056, 0.1445706378617252, 0.09569441797694121]'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'A000', '[score, debt, degree]', '[67.0, 8.08, 2.0]', '[NULL, NULL, phd]', '[false, false, false]', '[0.15705901631473657, 0.0711635728270317, 0.0]'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'A008', '[score, debt, degree]', '[94.0, 34.48, 2.0]', '[NULL, NULL, phd]', '[false, false, false]', '[0.010831656297568038, 0.3080763499561157, 0.0]'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'A011', '[score, debt, degree]', '[44.0, 24.55, 2.0]', '[NULL, NULL, phd]', '[false, false, false]', '[0.281623063736769, 0.21896483946778986, 0.0]'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'A010', '[score, debt, degree]', '[36.0, 35.69, 2.0]', '[NULL, NULL, phd]', '[false, false, false]', '[0.3249496889270411, 0.3189348522411988, 0.0]'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'A001', '[score, debt, degree]', '[53.0, 35.38, 1.0]', '[NULL, NULL, master]', '[false, false, false]', '[0.23288061039771285, 0.3161529219036982, 0.09569441797694121]'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'A009', '[score, debt, degree]', '[37.0, 17.53, 2.0]', '[NULL, NULL, phd]', '[false, false, false]', '[0.31953386077825713, 0.155967578276647, 0.0]'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'L1', '[score, debt, degree]', '[50.0, 8.08, 2.0]', '[NULL, NULL, phd]', '[false, false, false]', '[0.24912809484406492, 0.0711635728270317, 0.0]');
CREATE TABLE stored_history_labels(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, applicant_id VARCHAR, source_row BIGINT, past_cohort VARCHAR, "distance" DOUBLE, was_selected BOOLEAN, is_selected BOOLEAN);
CREATE TABLE stored_ineligible(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, applicant_id VARCHAR, "rule" VARCHAR, reason VARCHAR, is_late BOOLEAN);
CREATE TABLE stored_least_changes(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, applicant_id VARCHAR, feature VARCHAR, value_needed DOUBLE, level_needed VARCHAR, step DOUBLE, target_distance DOUBLE);
INSERT INTO stored_least_changes VALUES
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'A006', 'score', '92.0', NULL, '1.0', '0.397893493741'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'A001', 'debt', '7.87', NULL, '0.01', '0.397893493741'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'A010', 'debt', '8.27', NULL, '0.01', '0.397893493741'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'A009', 'debt', '8.88', NULL, '0.01', '0.397893493741'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'A011', 'debt', '13.1', NULL, '0.01', '0.397893493741'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'A005', 'debt', '15.71', NULL, '0.01', '0.397893493741'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'A007', 'debt', '21.75', NULL, '0.01', '0.397893493741');
CREATE TABLE stored_passed_over(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, "method" VARCHAR, applicant_id VARCHAR, source_row BIGINT, n_pairs BIGINT, other_id VARCHAR, other_row BIGINT, better_on VARCHAR);
CREATE TABLE stored_reasons(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, applicant_id VARCHAR, reason_rank BIGINT, feature VARCHAR, excess DOUBLE);
INSERT INTO stored_reasons VALUES
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'A011', '2', 'debt', '0.005990124194456992'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'A005', '2', 'score', '0.04603453926466414'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'A005', '1', 'degree', '0.09569441797694121'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'A007', '1', 'degree', '0.09569441797694121'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'A001', '3', 'degree', '0.09569441797694121'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'A001', '2', 'debt', '0.10317820663036534'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'A010', '2', 'debt', '0.10596013696786591'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'A001', '1', 'score', '0.11644030519885643'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'A006', '2', 'score', '0.12727196149642445'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'A011', '1', 'score', '0.16518275853791256'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'A006', '1', 'degree', '0.19138883595388242'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'A009', '1', 'score', '0.2030935555794007'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'A010', '1', 'score', '0.2085093837281847');
CREATE TABLE stored_reserve_members(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, applicant_id VARCHAR, reserve VARCHAR, is_decisive BOOLEAN);
CREATE TABLE stored_rule_inputs(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, applicant_id VARCHAR, inputs VARCHAR, "types" VARCHAR);
CREATE TABLE stored_rule_values(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, applicant_id VARCHAR, "cost" DECIMAL(18,4), money_left DECIMAL(18,4), tie_breaks DOUBLE[], decided_by VARCHAR);
CREATE TABLE tier_audit(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, "method" VARCHAR, tier VARCHAR, "attribute" VARCHAR, category VARCHAR, n BIGINT, n_in_tier BIGINT, tier_rate DOUBLE, impact_ratio DOUBLE);
CREATE TABLE unfairness_audit(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, "method" VARCHAR, basis VARCHAR, n BIGINT, n_unfair BIGINT, share_s DOUBLE, pairs_t BIGINT, share_comparable DOUBLE, pairs_comparable BIGINT, pairs_split BIGINT);
INSERT INTO unfairness_audit VALUES
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'northstar', 'ranking', '12', '0', '0.0', '0', '0.3181818181818182', '21', NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'northstar', 'decision', '12', '0', '0.0', '0', '0.3181818181818182', '21', NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'logreg_all', 'ranking', '12', '1', '0.08333333333333333', '1', '0.3181818181818182', '21', NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'logreg_all', 'decision', '12', '1', '0.08333333333333333', '1', '0.3181818181818182', '21', NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'logreg_ftu', 'ranking', '12', '0', '0.0', '0', '0.3181818181818182', '21', NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'logreg_ftu', 'decision', '12', '0', '0.0', '0', '0.3181818181818182', '21', NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'historical_decisions', 'ranking', '200', '35', '0.175', '107', '0.3111557788944724', '6192', NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'historical_decisions', 'decision', '200', '35', '0.175', '107', '0.3111557788944724', '6192', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'logreg_all', 'ranking', '12', '1', '0.08333333333333333', '1', '0.3181818181818182', '21', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'logreg_all', 'decision', '12', '1', '0.08333333333333333', '1', '0.3181818181818182', '21', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'logreg_ftu', 'ranking', '12', '0', '0.0', '0', '0.3181818181818182', '21', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'logreg_ftu', 'decision', '12', '0', '0.0', '0', '0.3181818181818182', '21', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'historical_decisions', 'ranking', '200', '35', '0.175', '107', '0.3111557788944724', '6192', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'historical_decisions', 'decision', '200', '35', '0.175', '107', '0.3111557788944724', '6192', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'northstar', 'ranking', '13', '0', '0.0', '0', '0.32051282051282054', '25', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'northstar', 'decision', '13', '0', '0.0', '0', '0.32051282051282054', '25', NULL);
CREATE TABLE validation_results(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, "source" VARCHAR, expectation VARCHAR, column_name VARCHAR, problem VARCHAR, is_success BOOLEAN, n_unexpected BIGINT);
INSERT INTO validation_results VALUES
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'history', 'expect_column_to_exist', 'hired', NULL, 'true', NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'history', 'expect_column_to_exist', 'score', NULL, 'true', NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'history', 'expect_column_to_exist', 'debt', NULL, 'true', NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'history', 'expect_column_to_exist', 'degree', NULL, 'true', NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'history', 'expect_column_to_exist', 'gender', NULL, 'true', NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'history', 'expect_column_to_exist', 'age', NULL, 'true', NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'history', 'expect_column_type_to_be', 'score', NULL, 'true', NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'history', 'expect_column_type_to_be', 'debt', NULL, 'true', NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'history', 'expect_column_type_to_be', 'degree', NULL, 'true', NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'history', 'expect_column_type_to_be', 'gender', NULL, 'true', NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'history', 'expect_column_type_to_be', 'age', NULL, 'true', NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'history', 'expect_column_type_to_be', 'hired', NULL, 'true', NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'history', 'expect_column_values_to_be_unique', 'id', NULL, 'true', '0'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'history', 'expect_column_values_to_be_between', 'score', NULL, 'true', '0'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'history', 'expect_column_values_to_be_between', 'score', NULL, 'true', '0'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'history', 'expect_column_values_to_not_be_null', 'score', NULL, 'true', '0'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'history', 'expect_column_values_to_be_between', 'debt', NULL, 'true', '0'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'history', 'expect_column_values_to_not_be_null', 'debt', NULL, 'true', '0'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'history', 'expect_column_values_to_be_in_set', 'degree', NULL, 'true', '0'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'history', 'expect_column_values_to_not_be_null', 'degree', NULL, 'true', '0'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'history', 'expect_table_row_count_to_be_between', NULL, NULL, 'true', NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'history', 'expect_table_row_count_to_be_between', NULL, NULL, 'true', NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'history', 'expect_column_distinct_values_to_contain_set', 'hired', NULL, 'true', NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'applications', 'expect_column_to_exist', 'id', NULL, 'true', NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'applications', 'expect_column_to_exist', 'score', NULL, 'true', NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'applications', 'expect_column_to_exist', 'debt', NULL, 'true', NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'applications', 'expect_column_to_exist', 'degree', NULL, 'true', NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'applications', 'expect_column_to_exist', 'gender', NULL, 'true', NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'applications', 'expect_column_to_exist', 'age', NULL, 'true', NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'applications', 'expect_column_type_to_be', 'score', NULL, 'true', NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'applications', 'expect_column_type_to_be', 'debt', NULL, 'true', NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'applications', 'expect_column_type_to_be', 'degree', NULL, 'true', NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'applications', 'expect_column_type_to_be', 'gender', NULL, 'true', NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'applications', 'expect_column_type_to_be', 'age', NULL, 'true', NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'applications', 'expect_column_values_to_not_be_null', 'id', NULL, 'true', '0'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'applications', 'expect_column_values_to_be_unique', 'id', NULL, 'true', '0'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'applications', 'expect_column_values_to_be_between', 'score', NULL, 'true', '0'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'applications', 'expect_column_values_to_be_between', 'score', NULL, 'true', '0'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'applications', 'expect_column_values_to_not_be_null', 'score', NULL, 'true', '0'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'applications', 'expect_column_values_to_be_between', 'debt', NULL, 'true', '0'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'applications', 'expect_column_values_to_not_be_null', 'debt', NULL, 'true', '0'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'applications', 'expect_column_values_to_be_in_set', 'degree', NULL, 'true', '0'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'applications', 'expect_column_values_to_not_be_null', 'degree', NULL, 'true', '0'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'applications', 'expect_table_row_count_to_be_between', NULL, NULL, 'true', NULL),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'applications', 'expect_table_row_count_to_be_between', NULL, NULL, 'true', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'history', 'expect_column_to_exist', 'hired', NULL, 'true', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'history', 'expect_column_to_exist', 'score', NULL, 'true', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'history', 'expect_column_to_exist', 'debt', NULL, 'true', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'history', 'expect_column_to_exist', 'degree', NULL, 'true', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'history', 'expect_column_to_exist', 'gender', NULL, 'true', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'history', 'expect_column_to_exist', 'age', NULL, 'true', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'history', 'expect_column_type_to_be', 'score', NULL, 'true', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'history', 'expect_column_type_to_be', 'debt', NULL, 'true', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'history', 'expect_column_type_to_be', 'degree', NULL, 'true', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'history', 'expect_column_type_to_be', 'gender', NULL, 'true', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'history', 'expect_column_type_to_be', 'age', NULL, 'true', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'history', 'expect_column_type_to_be', 'hired', NULL, 'true', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'history', 'expect_column_values_to_be_unique', 'id', NULL, 'true', '0'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'history', 'expect_column_values_to_be_between', 'score', NULL, 'true', '0'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'history', 'expect_column_values_to_be_between', 'score', NULL, 'true', '0'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'history', 'expect_column_values_to_not_be_null', 'score', NULL, 'true', '0'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'history', 'expect_column_values_to_be_between', 'debt', NULL, 'true', '0'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'history', 'expect_column_values_to_not_be_null', 'debt', NULL, 'true', '0'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'history', 'expect_column_values_to_be_in_set', 'degree', NULL, 'true', '0'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'history', 'expect_column_values_to_not_be_null', 'degree', NULL, 'true', '0'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'history', 'expect_table_row_count_to_be_between', NULL, NULL, 'true', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'history', 'expect_table_row_count_to_be_between', NULL, NULL, 'true', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'history', 'expect_column_distinct_values_to_contain_set', 'hired', NULL, 'true', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'applications', 'expect_column_to_exist', 'id', NULL, 'true', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'applications', 'expect_column_to_exist', 'score', NULL, 'true', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'applications', 'expect_column_to_exist', 'debt', NULL, 'true', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'applications', 'expect_column_to_exist', 'degree', NULL, 'true', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'applications', 'expect_column_to_exist', 'gender', NULL, 'true', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'applications', 'expect_column_to_exist', 'age', NULL, 'true', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'applications', 'expect_column_type_to_be', 'score', NULL, 'true', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'applications', 'expect_column_type_to_be', 'debt', NULL, 'true', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'applications', 'expect_column_type_to_be', 'degree', NULL, 'true', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'applications', 'expect_column_type_to_be', 'gender', NULL, 'true', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'applications', 'expect_column_type_to_be', 'age', NULL, 'true', NULL),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'applications', 'expect_column_values_to_not_be_null', 'id', NULL, 'true', '0'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'applications', 'expect_column_values_to_be_unique', 'id', NULL, 'true', '0'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'applications', 'expect_column_values_to_be_between', 'score', NULL, 'true', '0'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'applications', 'expect_column_values_to_be_between', 'score', NULL, 'true', '0'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'applications', 'expect_column_values_to_not_be_null', 'score', NULL, 'true', '0'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'applications', 'expect_column_values_to_be_between', 'debt', NULL, 'true', '0'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'applications', 'expect_column_values_to_not_be_null', 'debt', NULL, 'true', '0'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'applications', 'expect_column_values_to_be_in_set', 'degree', NULL, 'true', '0'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'applications', 'expect_column_values_to_not_be_null', 'degree', NULL, 'true', '0'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'applications', 'expect_table_row_count_to_be_between', NULL, NULL, 'true', NULL);
CREATE TABLE warnings(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, code VARCHAR, message VARCHAR);
INSERT INTO warnings VALUES
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'late_applicants', '1 late applicant, judged by the frozen cutoff: 1 selected, who come on top of the capacity. The baselines, capacity curve and drift leave late applicants out. A new round needs a cohort, or a policy name, of its own.');
CREATE TABLE weight_draws(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, draw BIGINT, feature VARCHAR, omega DOUBLE);
INSERT INTO weight_draws VALUES
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '1', 'score', '0.4274150477722425'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '1', 'debt', '0.40274295385856834'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '1', 'degree', '0.22864084355365893'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '2', 'score', '0.36914855882454906'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '2', 'debt', '0.39060922465535175'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '2', 'degree', '0.18999598214381294'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '3', 'score', '0.37813443472134606'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '3', 'debt', '0.4356187077185495'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '3', 'degree', '0.24648167013790576'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '4', 'score', '0.34689709304462707'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '4', 'debt', '0.4631661117275106'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '4', 'degree', '0.24346492824707955'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '5', 'score', '0.29500317864935144'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '5', 'debt', '0.328616648367118'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '5', 'degree', '0.22291799362450732'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '6', 'score', '0.40525609413232094'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '6', 'debt', '0.34788911752323626'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '6', 'degree', '0.2006716482045605'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '7', 'score', '0.391728076967303'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '7', 'debt', '0.3447402423042658'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '7', 'degree', '0.2230079125860118'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '8', 'score', '0.4282769519263736'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '8', 'debt', '0.4471435054600377'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '8', 'degree', '0.18869806929881003'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '9', 'score', '0.37844920699998996'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '9', 'debt', '0.3949269364624657'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '9', 'degree', '0.20902461127838437'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '10', 'score', '0.3640240467584253'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '10', 'debt', '0.3499066377600752'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '10', 'degree', '0.23639098948962256'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '11', 'score', '0.4529758742234453'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '11', 'debt', '0.4114901241912275'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '11', 'degree', '0.20344332374697047'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '12', 'score', '0.40767958107749847'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '12', 'debt', '0.4039296080586047'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '12', 'degree', '0.23620067124247593'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '13', 'score', '0.4414844956381827'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '13', 'debt', '0.3228994049581458'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '13', 'degree', '0.2337494323304009'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '14', 'score', '0.3819237237224652'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '14', 'debt', '0.45878543306350783'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '14', 'degree', '0.22453524719714035'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '15', 'score', '0.392880654656489'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '15', 'debt', '0.3744016579263571'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '15', 'degree', '0.21713809561893543'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '16', 'score', '0.3948072221194422'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '16', 'debt', '0.3035386516482053'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '16', 'degree', '0.22687710798468438'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '17', 'score', '0.40120800355861747'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '17', 'debt', '0.4008154129479685'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '17', 'degree', '0.19078930667135705'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '18', 'score', '0.47126378313040784'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '18', 'debt', '0.37028656332691373'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '18', 'degree', '0.20125558785081724'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '19', 'score', '0.41081712691862626'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '19', 'debt', '0.3415696809683847'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '19', 'degree', '0.25761540249283105'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '20', 'score', '0.48218302406902763'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '20', 'debt', '0.3771306216503817'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', '20', 'degree', '0.21529312901174472'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '1', 'score', '0.4274150477722425'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '1', 'debt', '0.40274295385856834'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '1', 'degree', '0.22864084355365893'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '2', 'score', '0.36914855882454906'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '2', 'debt', '0.39060922465535175'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '2', 'degree', '0.18999598214381294'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '3', 'score', '0.37813443472134606'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '3', 'debt', '0.4356187077185495'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '3', 'degree', '0.24648167013790576'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '4', 'score', '0.34689709304462707'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '4', 'debt', '0.4631661117275106'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '4', 'degree', '0.24346492824707955'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '5', 'score', '0.29500317864935144'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '5', 'debt', '0.328616648367118'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '5', 'degree', '0.22291799362450732'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '6', 'score', '0.40525609413232094'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '6', 'debt', '0.34788911752323626'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '6', 'degree', '0.2006716482045605'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '7', 'score', '0.391728076967303'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '7', 'debt', '0.3447402423042658'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '7', 'degree', '0.2230079125860118'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '8', 'score', '0.4282769519263736'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '8', 'debt', '0.4471435054600377'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '8', 'degree', '0.18869806929881003'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '9', 'score', '0.37844920699998996'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '9', 'debt', '0.3949269364624657'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '9', 'degree', '0.20902461127838437'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '10', 'score', '0.3640240467584253'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '10', 'debt', '0.3499066377600752'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '10', 'degree', '0.23639098948962256'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '11', 'score', '0.4529758742234453'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '11', 'debt', '0.4114901241912275'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '11', 'degree', '0.20344332374697047'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '12', 'score', '0.40767958107749847'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '12', 'debt', '0.4039296080586047'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '12', 'degree', '0.23620067124247593'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '13', 'score', '0.4414844956381827'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '13', 'debt', '0.3228994049581458'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '13', 'degree', '0.2337494323304009'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '14', 'score', '0.3819237237224652'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '14', 'debt', '0.45878543306350783'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '14', 'degree', '0.22453524719714035'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '15', 'score', '0.392880654656489'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '15', 'debt', '0.3744016579263571'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '15', 'degree', '0.21713809561893543'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '16', 'score', '0.3948072221194422'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '16', 'debt', '0.3035386516482053'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '16', 'degree', '0.22687710798468438'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '17', 'score', '0.40120800355861747'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '17', 'debt', '0.4008154129479685'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '17', 'degree', '0.19078930667135705'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '18', 'score', '0.47126378313040784'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '18', 'debt', '0.37028656332691373'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '18', 'degree', '0.20125558785081724'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '19', 'score', '0.41081712691862626'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '19', 'debt', '0.3415696809683847'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '19', 'degree', '0.25761540249283105'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '20', 'score', '0.48218302406902763'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '20', 'debt', '0.3771306216503817'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', '20', 'degree', '0.21529312901174472');
CREATE TABLE weights(run_id VARCHAR, "policy" VARCHAR, cohort VARCHAR, feature VARCHAR, "position" BIGINT, direction VARCHAR, is_inferred BOOLEAN, scale_min DOUBLE, scale_max DOUBLE, fill_value DOUBLE, omega DOUBLE, omega_std DOUBLE, rho DOUBLE, rho_attribute VARCHAR, psi DOUBLE);
INSERT INTO weights VALUES
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'score', '1', 'up', 'false', '33.0', '96.0', NULL, '0.39130515621235507', '0.04218927010732725', '0.12805346937919992', 'gender', '0.3411971733733932'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'debt', '2', 'down', 'false', '0.15', '39.94', NULL, '0.39104147609521844', '0.044646937506302144', '0.08686356409798932', 'gender', '0.35707421977144904'),
('de02e549-4e77-4e29-b252-4098b81c9b8c', 'hiring', 'all', 'degree', '3', 'up', 'false', '0.0', '2.0', NULL, '0.2176533676924265', '0.019273713131807528', '0.12067137769106051', 'age', '0.19138883595388242'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'score', '1', 'up', 'false', '33.0', '96.0', NULL, '0.39130515621235507', '0.04218927010732725', '0.12805346937919992', 'gender', '0.3411971733733932'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'debt', '2', 'down', 'false', '0.15', '39.94', NULL, '0.39104147609521844', '0.044646937506302144', '0.08686356409798932', 'gender', '0.35707421977144904'),
('8d154aba-242a-40ee-a896-48cb7da84b60', 'hiring', 'all', 'degree', '3', 'up', 'false', '0.0', '2.0', NULL, '0.2176533676924265', '0.019273713131807528', '0.12067137769106051', 'age', '0.19138883595388242');
CREATE VIEW decisions AS (SELECT * FROM stored_decisions WHERE true) UNION ALL (SELECT * EXCLUDE (earlier_run_id) FROM (SELECT d.* REPLACE ((d.rank + m.shift) AS rank) FROM ((SELECT s.* REPLACE (late.run_id AS run_id), late.earlier_run_id FROM (stored_decisions AS s INNER JOIN (SELECT * FROM shared_rows WHERE ((from_rank = 0) AND true)) AS late ON ((s.run_id = late.earlier_run_id)))) AS d ASOF INNER JOIN (SELECT * FROM shared_rows WHERE true) AS m ON (((d.run_id = m.run_id) AND (d.earlier_run_id = m.earlier_run_id) AND (d.rank >= m.from_rank))))));
CREATE VIEW reasons AS (SELECT * FROM stored_reasons WHERE true) UNION ALL (SELECT * EXCLUDE (earlier_run_id) FROM (SELECT s.* REPLACE (late.run_id AS run_id), late.earlier_run_id FROM (stored_reasons AS s INNER JOIN (SELECT * FROM shared_rows WHERE ((from_rank = 0) AND true)) AS late ON ((s.run_id = late.earlier_run_id)))));
CREATE VIEW least_changes AS (SELECT * FROM stored_least_changes WHERE true) UNION ALL (SELECT * EXCLUDE (earlier_run_id) FROM (SELECT s.* REPLACE (late.run_id AS run_id), late.earlier_run_id FROM (stored_least_changes AS s INNER JOIN (SELECT * FROM shared_rows WHERE ((from_rank = 0) AND true)) AS late ON ((s.run_id = late.earlier_run_id)))));
CREATE VIEW history_labels AS (SELECT * FROM stored_history_labels WHERE true) UNION ALL (SELECT * EXCLUDE (earlier_run_id) FROM (SELECT s.* REPLACE (late.run_id AS run_id), late.earlier_run_id FROM (stored_history_labels AS s INNER JOIN (SELECT * FROM shared_rows WHERE ((from_rank = 0) AND true)) AS late ON ((s.run_id = late.earlier_run_id)))));
CREATE VIEW passed_over AS (SELECT * FROM stored_passed_over WHERE true) UNION ALL (SELECT * EXCLUDE (earlier_run_id) FROM (SELECT s.* REPLACE (late.run_id AS run_id), late.earlier_run_id FROM (stored_passed_over AS s INNER JOIN (SELECT * FROM shared_rows WHERE ((from_rank = 0) AND true)) AS late ON ((s.run_id = late.earlier_run_id)))));
CREATE VIEW disagreements AS (SELECT * FROM stored_disagreements WHERE true) UNION ALL (SELECT * EXCLUDE (earlier_run_id) FROM (SELECT s.* REPLACE (late.run_id AS run_id), late.earlier_run_id FROM (stored_disagreements AS s INNER JOIN (SELECT * FROM shared_rows WHERE ((from_rank = 0) AND true)) AS late ON ((s.run_id = late.earlier_run_id)))));
CREATE VIEW ineligible AS (SELECT * FROM stored_ineligible WHERE true) UNION ALL (SELECT * EXCLUDE (earlier_run_id) FROM (SELECT s.* REPLACE (late.run_id AS run_id), late.earlier_run_id FROM (stored_ineligible AS s INNER JOIN (SELECT * FROM shared_rows WHERE ((from_rank = 0) AND true)) AS late ON ((s.run_id = late.earlier_run_id)))));
CREATE VIEW rule_values AS (SELECT * FROM stored_rule_values WHERE true) UNION ALL (SELECT * EXCLUDE (earlier_run_id) FROM (SELECT s.* REPLACE (late.run_id AS run_id), late.earlier_run_id FROM (stored_rule_values AS s INNER JOIN (SELECT * FROM shared_rows WHERE ((from_rank = 0) AND true)) AS late ON ((s.run_id = late.earlier_run_id)))));
CREATE VIEW rule_inputs AS (SELECT * FROM stored_rule_inputs WHERE true) UNION ALL (SELECT * EXCLUDE (earlier_run_id) FROM (SELECT s.* REPLACE (late.run_id AS run_id), late.earlier_run_id FROM (stored_rule_inputs AS s INNER JOIN (SELECT * FROM shared_rows WHERE ((from_rank = 0) AND true)) AS late ON ((s.run_id = late.earlier_run_id)))));
CREATE VIEW choices AS (SELECT * FROM stored_choices WHERE true) UNION ALL (SELECT * EXCLUDE (earlier_run_id) FROM (SELECT s.* REPLACE (late.run_id AS run_id), late.earlier_run_id FROM (stored_choices AS s INNER JOIN (SELECT * FROM shared_rows WHERE ((from_rank = 0) AND true)) AS late ON ((s.run_id = late.earlier_run_id)))));
CREATE VIEW reserve_members AS (SELECT * FROM stored_reserve_members WHERE true) UNION ALL (SELECT * EXCLUDE (earlier_run_id) FROM (SELECT s.* REPLACE (late.run_id AS run_id), late.earlier_run_id FROM (stored_reserve_members AS s INNER JOIN (SELECT * FROM shared_rows WHERE ((from_rank = 0) AND true)) AS late ON ((s.run_id = late.earlier_run_id)))));
CREATE VIEW feature_values AS SELECT run_id, "policy", cohort, applicant_id, unnest(feature) AS feature, unnest("value") AS "value", unnest("level") AS "level", unnest(is_imputed) AS is_imputed, unnest(contribution) AS contribution FROM ((SELECT * FROM stored_feature_values WHERE ((run_id = ANY(SELECT run_id FROM runs)) AND true)) UNION ALL (SELECT d.run_id, d."policy", d.cohort, d.applicant_id, v.feature, v."value", v."level", v.is_imputed, v.contribution FROM ((stored_decisions AS d INNER JOIN (SELECT * FROM shared_values WHERE true) AS s ON (((s.run_id = d.run_id) AND (s.rank = d.rank)))) INNER JOIN stored_feature_values AS v ON (((v.run_id = s.values_run_id) AND (v.applicant_id = d.applicant_id)))))UNION ALL (SELECT * EXCLUDE (earlier_run_id) FROM (SELECT s.* REPLACE (late.run_id AS run_id), late.earlier_run_id FROM (((SELECT * FROM stored_feature_values WHERE ((run_id = ANY(SELECT run_id FROM runs)) AND (run_id = ANY(SELECT earlier_run_id FROM shared_rows WHERE true)))) UNION ALL (SELECT d.run_id, d."policy", d.cohort, d.applicant_id, v.feature, v."value", v."level", v.is_imputed, v.contribution FROM ((stored_decisions AS d INNER JOIN (SELECT * FROM shared_values WHERE (run_id = ANY(SELECT earlier_run_id FROM shared_rows WHERE true))) AS s ON (((s.run_id = d.run_id) AND (s.rank = d.rank)))) INNER JOIN stored_feature_values AS v ON (((v.run_id = s.values_run_id) AND (v.applicant_id = d.applicant_id)))))) AS s INNER JOIN (SELECT * FROM shared_rows WHERE ((from_rank = 0) AND true)) AS late ON ((s.run_id = late.earlier_run_id))))));
CREATE VIEW cohort_states AS SELECT "nullif"(arg_max(CASE  WHEN (("event" = 'retired')) THEN ('') ELSE run_id END, event_number) FILTER (WHERE ("event" IN ('decided', 'extended', 'finalized', 'retired'))), '') AS run_id, "policy", cohort, COALESCE(arg_max(CASE  WHEN (("event" = 'decided')) THEN ('open') WHEN (("event" = 'finalized')) THEN ('final') WHEN (("event" = 'extended')) THEN ('final') WHEN (("event" = 'reopened')) THEN ('open') WHEN (("event" = 'retired')) THEN ('retired') WHEN (("event" = 'restored')) THEN ('open') ELSE NULL END, event_number) FILTER (WHERE ("event" != 'audited')), 'open') AS phase, "nullif"(arg_max(CASE  WHEN (("event" = 'retired')) THEN ('') ELSE run_id END, event_number) FILTER (WHERE ("event" IN ('audited', 'retired'))), '') AS season_run_id FROM cohort_events WHERE ("event" IN ('decided', 'finalized', 'extended', 'reopened', 'retired', 'restored', 'audited')) GROUP BY "policy", cohort;
CREATE VIEW current_runs AS SELECT r.*, (s.phase = 'final') AS is_final FROM (runs AS r INNER JOIN cohort_states AS s ON ((s.run_id = r.run_id)));
CREATE VIEW latest_runs AS SELECT r.*, COALESCE((s.phase = 'final'), false) AS is_final FROM (runs AS r LEFT JOIN cohort_states AS s ON (((s."policy" = r."policy") AND (s.cohort = r.cohort)))) WHERE ((NOT r.is_what_if) AND COALESCE((s.phase != 'retired'), true) AND ((s.run_id IS NOT NULL) OR (NOT EXISTS(SELECT 1 FROM runs AS later WHERE ((later."policy" = r."policy") AND (later.run_number > r.run_number) AND (later.started_at != r.started_at) AND (NOT later.is_what_if) AND (NOT later.is_only_cohort)))))) QUALIFY (r.run_number = max(r.run_number) OVER (PARTITION BY r."policy", r.cohort));
CREATE VIEW finalizations AS SELECT run_id, "policy", cohort, occurred_at AS finalized_at, lead(occurred_at) OVER (PARTITION BY "policy", cohort ORDER BY event_number) AS reopened_at FROM cohort_events WHERE ("event" IN ('finalized', 'reopened')) QUALIFY ("event" = 'finalized');
CREATE VIEW current_finalizations AS SELECT * FROM finalizations WHERE (reopened_at IS NULL);
CREATE VIEW current_weights AS SELECT * FROM weights AS t WHERE (t.run_id = ANY(SELECT run_id FROM cohort_states));
CREATE VIEW current_weight_draws AS SELECT * FROM weight_draws AS t WHERE (t.run_id = ANY(SELECT run_id FROM cohort_states));
CREATE VIEW current_curves AS SELECT * FROM curves AS t WHERE (t.run_id = ANY(SELECT run_id FROM cohort_states));
CREATE VIEW current_decisions AS (SELECT * FROM stored_decisions WHERE (run_id = ANY(SELECT run_id FROM cohort_states))) UNION ALL (SELECT * EXCLUDE (earlier_run_id) FROM (SELECT d.* REPLACE ((d.rank + m.shift) AS rank) FROM ((SELECT s.* REPLACE (late.run_id AS run_id), late.earlier_run_id FROM (stored_decisions AS s INNER JOIN (SELECT * FROM shared_rows WHERE ((from_rank = 0) AND (run_id = ANY(SELECT run_id FROM cohort_states)))) AS late ON ((s.run_id = late.earlier_run_id)))) AS d ASOF INNER JOIN (SELECT * FROM shared_rows WHERE (run_id = ANY(SELECT run_id FROM cohort_states))) AS m ON (((d.run_id = m.run_id) AND (d.earlier_run_id = m.earlier_run_id) AND (d.rank >= m.from_rank))))));
CREATE VIEW current_feature_values AS SELECT run_id, "policy", cohort, applicant_id, unnest(feature) AS feature, unnest("value") AS "value", unnest("level") AS "level", unnest(is_imputed) AS is_imputed, unnest(contribution) AS contribution FROM ((SELECT * FROM stored_feature_values WHERE ((run_id = ANY(SELECT run_id FROM runs)) AND (run_id = ANY(SELECT run_id FROM cohort_states)))) UNION ALL (SELECT d.run_id, d."policy", d.cohort, d.applicant_id, v.feature, v."value", v."level", v.is_imputed, v.contribution FROM ((stored_decisions AS d INNER JOIN (SELECT * FROM shared_values WHERE (run_id = ANY(SELECT run_id FROM cohort_states))) AS s ON (((s.run_id = d.run_id) AND (s.rank = d.rank)))) INNER JOIN stored_feature_values AS v ON (((v.run_id = s.values_run_id) AND (v.applicant_id = d.applicant_id)))))UNION ALL (SELECT * EXCLUDE (earlier_run_id) FROM (SELECT s.* REPLACE (late.run_id AS run_id), late.earlier_run_id FROM (((SELECT * FROM stored_feature_values WHERE ((run_id = ANY(SELECT run_id FROM runs)) AND (run_id = ANY(SELECT earlier_run_id FROM shared_rows WHERE (run_id = ANY(SELECT run_id FROM cohort_states)))))) UNION ALL (SELECT d.run_id, d."policy", d.cohort, d.applicant_id, v.feature, v."value", v."level", v.is_imputed, v.contribution FROM ((stored_decisions AS d INNER JOIN (SELECT * FROM shared_values WHERE (run_id = ANY(SELECT earlier_run_id FROM shared_rows WHERE (run_id = ANY(SELECT run_id FROM cohort_states))))) AS s ON (((s.run_id = d.run_id) AND (s.rank = d.rank)))) INNER JOIN stored_feature_values AS v ON (((v.run_id = s.values_run_id) AND (v.applicant_id = d.applicant_id)))))) AS s INNER JOIN (SELECT * FROM shared_rows WHERE ((from_rank = 0) AND (run_id = ANY(SELECT run_id FROM cohort_states)))) AS late ON ((s.run_id = late.earlier_run_id))))));
CREATE VIEW current_reasons AS (SELECT * FROM stored_reasons WHERE (run_id = ANY(SELECT run_id FROM cohort_states))) UNION ALL (SELECT * EXCLUDE (earlier_run_id) FROM (SELECT s.* REPLACE (late.run_id AS run_id), late.earlier_run_id FROM (stored_reasons AS s INNER JOIN (SELECT * FROM shared_rows WHERE ((from_rank = 0) AND (run_id = ANY(SELECT run_id FROM cohort_states)))) AS late ON ((s.run_id = late.earlier_run_id)))));
CREATE VIEW current_least_changes AS (SELECT * FROM stored_least_changes WHERE (run_id = ANY(SELECT run_id FROM cohort_states))) UNION ALL (SELECT * EXCLUDE (earlier_run_id) FROM (SELECT s.* REPLACE (late.run_id AS run_id), late.earlier_run_id FROM (stored_least_changes AS s INNER JOIN (SELECT * FROM shared_rows WHERE ((from_rank = 0) AND (run_id = ANY(SELECT run_id FROM cohort_states)))) AS late ON ((s.run_id = late.earlier_run_id)))));
CREATE VIEW current_ineligible AS (SELECT * FROM stored_ineligible WHERE (run_id = ANY(SELECT run_id FROM cohort_states))) UNION ALL (SELECT * EXCLUDE (earlier_run_id) FROM (SELECT s.* REPLACE (late.run_id AS run_id), late.earlier_run_id FROM (stored_ineligible AS s INNER JOIN (SELECT * FROM shared_rows WHERE ((from_rank = 0) AND (run_id = ANY(SELECT run_id FROM cohort_states)))) AS late ON ((s.run_id = late.earlier_run_id)))));
CREATE VIEW current_rule_values AS (SELECT * FROM stored_rule_values WHERE (run_id = ANY(SELECT run_id FROM cohort_states))) UNION ALL (SELECT * EXCLUDE (earlier_run_id) FROM (SELECT s.* REPLACE (late.run_id AS run_id), late.earlier_run_id FROM (stored_rule_values AS s INNER JOIN (SELECT * FROM shared_rows WHERE ((from_rank = 0) AND (run_id = ANY(SELECT run_id FROM cohort_states)))) AS late ON ((s.run_id = late.earlier_run_id)))));
CREATE VIEW current_eligibility_audit AS SELECT * FROM eligibility_audit AS t WHERE (t.run_id = ANY(SELECT run_id FROM cohort_states));
CREATE VIEW current_choices AS (SELECT * FROM stored_choices WHERE (run_id = ANY(SELECT run_id FROM cohort_states))) UNION ALL (SELECT * EXCLUDE (earlier_run_id) FROM (SELECT s.* REPLACE (late.run_id AS run_id), late.earlier_run_id FROM (stored_choices AS s INNER JOIN (SELECT * FROM shared_rows WHERE ((from_rank = 0) AND (run_id = ANY(SELECT run_id FROM cohort_states)))) AS late ON ((s.run_id = late.earlier_run_id)))));
CREATE VIEW current_reserve_members AS (SELECT * FROM stored_reserve_members WHERE (run_id = ANY(SELECT run_id FROM cohort_states))) UNION ALL (SELECT * EXCLUDE (earlier_run_id) FROM (SELECT s.* REPLACE (late.run_id AS run_id), late.earlier_run_id FROM (stored_reserve_members AS s INNER JOIN (SELECT * FROM shared_rows WHERE ((from_rank = 0) AND (run_id = ANY(SELECT run_id FROM cohort_states)))) AS late ON ((s.run_id = late.earlier_run_id)))));
CREATE VIEW current_reserve_audit AS SELECT * FROM reserve_audit AS t WHERE (t.run_id = ANY(SELECT run_id FROM cohort_states));
CREATE VIEW current_decision_changes AS SELECT * FROM decision_changes AS t WHERE (t.run_id = ANY(SELECT run_id FROM cohort_states));
CREATE VIEW current_unfairness_audit AS SELECT *, CASE  WHEN (("method" = 'northstar')) THEN ('Northstar') WHEN (("method" = 'logreg_all')) THEN ('Classifier') WHEN (("method" = 'logreg_ftu')) THEN ('Blind classifier') WHEN (("method" = 'historical_decisions')) THEN ('Past decisions') WHEN (("method" = 'offers')) THEN ('Offers') WHEN (("method" = 'timing')) THEN ('Timing') WHEN (("method" = 'overrides')) THEN ('Overrides') WHEN (("method" = 'acceptances')) THEN ('Acceptances') WHEN (("method" = 'granted')) THEN ('Granted') WHEN (("method" = 'revoked')) THEN ('Revoked') ELSE "method" END AS method_name FROM unfairness_audit AS t WHERE EXISTS(SELECT 1 FROM cohort_states AS s WHERE (t.run_id = CASE  WHEN (("method" IN ('offers', 'timing', 'overrides', 'offers_budget', 'offers_reserves'))) THEN (season_run_id) ELSE s.run_id END));
CREATE VIEW current_group_audit AS SELECT *, CASE  WHEN (("method" = 'northstar')) THEN ('Northstar') WHEN (("method" = 'logreg_all')) THEN ('Classifier') WHEN (("method" = 'logreg_ftu')) THEN ('Blind classifier') WHEN (("method" = 'historical_decisions')) THEN ('Past decisions') WHEN (("method" = 'offers')) THEN ('Offers') WHEN (("method" = 'timing')) THEN ('Timing') WHEN (("method" = 'overrides')) THEN ('Overrides') WHEN (("method" = 'acceptances')) THEN ('Acceptances') WHEN (("method" = 'granted')) THEN ('Granted') WHEN (("method" = 'revoked')) THEN ('Revoked') ELSE "method" END AS method_name FROM group_audit AS t WHERE EXISTS(SELECT 1 FROM cohort_states AS s WHERE (t.run_id = CASE  WHEN (("method" IN ('offers', 'acceptances', 'granted', 'revoked'))) THEN (season_run_id) ELSE s.run_id END));
CREATE VIEW current_round_audit AS SELECT *, CASE  WHEN (("method" = 'northstar')) THEN ('Northstar') WHEN (("method" = 'logreg_all')) THEN ('Classifier') WHEN (("method" = 'logreg_ftu')) THEN ('Blind classifier') WHEN (("method" = 'historical_decisions')) THEN ('Past decisions') WHEN (("method" = 'offers')) THEN ('Offers') WHEN (("method" = 'timing')) THEN ('Timing') WHEN (("method" = 'overrides')) THEN ('Overrides') WHEN (("method" = 'acceptances')) THEN ('Acceptances') WHEN (("method" = 'granted')) THEN ('Granted') WHEN (("method" = 'revoked')) THEN ('Revoked') ELSE "method" END AS method_name FROM round_audit AS t WHERE (t.run_id = ANY(SELECT run_id FROM cohort_states));
CREATE VIEW current_like_for_like AS SELECT *, CASE  WHEN (("method" = 'northstar')) THEN ('Northstar') WHEN (("method" = 'logreg_all')) THEN ('Classifier') WHEN (("method" = 'logreg_ftu')) THEN ('Blind classifier') WHEN (("method" = 'historical_decisions')) THEN ('Past decisions') WHEN (("method" = 'offers')) THEN ('Offers') WHEN (("method" = 'timing')) THEN ('Timing') WHEN (("method" = 'overrides')) THEN ('Overrides') WHEN (("method" = 'acceptances')) THEN ('Acceptances') WHEN (("method" = 'granted')) THEN ('Granted') WHEN (("method" = 'revoked')) THEN ('Revoked') ELSE "method" END AS method_name FROM like_for_like AS t WHERE (t.run_id = ANY(SELECT run_id FROM cohort_states));
CREATE VIEW current_findings AS SELECT *, CASE  WHEN (("method" = 'northstar')) THEN ('Northstar') WHEN (("method" = 'logreg_all')) THEN ('Classifier') WHEN (("method" = 'logreg_ftu')) THEN ('Blind classifier') WHEN (("method" = 'historical_decisions')) THEN ('Past decisions') WHEN (("method" = 'offers')) THEN ('Offers') WHEN (("method" = 'timing')) THEN ('Timing') WHEN (("method" = 'overrides')) THEN ('Overrides') WHEN (("method" = 'acceptances')) THEN ('Acceptances') WHEN (("method" = 'granted')) THEN ('Granted') WHEN (("method" = 'revoked')) THEN ('Revoked') ELSE "method" END AS method_name FROM findings AS t WHERE EXISTS(SELECT 1 FROM cohort_states AS s WHERE (t.run_id = CASE  WHEN (("method" IN ('offers'))) THEN (season_run_id) ELSE s.run_id END));
CREATE VIEW current_group_distances AS SELECT * FROM group_distances AS t WHERE (t.run_id = ANY(SELECT run_id FROM cohort_states));
CREATE VIEW current_capacity_curve AS SELECT *, CASE  WHEN (("method" = 'northstar')) THEN ('Northstar') WHEN (("method" = 'logreg_all')) THEN ('Classifier') WHEN (("method" = 'logreg_ftu')) THEN ('Blind classifier') WHEN (("method" = 'historical_decisions')) THEN ('Past decisions') WHEN (("method" = 'offers')) THEN ('Offers') WHEN (("method" = 'timing')) THEN ('Timing') WHEN (("method" = 'overrides')) THEN ('Overrides') WHEN (("method" = 'acceptances')) THEN ('Acceptances') WHEN (("method" = 'granted')) THEN ('Granted') WHEN (("method" = 'revoked')) THEN ('Revoked') ELSE "method" END AS method_name FROM capacity_curve AS t WHERE (t.run_id = ANY(SELECT run_id FROM cohort_states));
CREATE VIEW current_group_pairs AS SELECT *, CASE  WHEN (("method" = 'northstar')) THEN ('Northstar') WHEN (("method" = 'logreg_all')) THEN ('Classifier') WHEN (("method" = 'logreg_ftu')) THEN ('Blind classifier') WHEN (("method" = 'historical_decisions')) THEN ('Past decisions') WHEN (("method" = 'offers')) THEN ('Offers') WHEN (("method" = 'timing')) THEN ('Timing') WHEN (("method" = 'overrides')) THEN ('Overrides') WHEN (("method" = 'acceptances')) THEN ('Acceptances') WHEN (("method" = 'granted')) THEN ('Granted') WHEN (("method" = 'revoked')) THEN ('Revoked') ELSE "method" END AS method_name FROM group_pairs AS t WHERE (t.run_id = ANY(SELECT run_id FROM cohort_states));
CREATE VIEW current_tier_audit AS SELECT *, CASE  WHEN (("method" = 'northstar')) THEN ('Northstar') WHEN (("method" = 'logreg_all')) THEN ('Classifier') WHEN (("method" = 'logreg_ftu')) THEN ('Blind classifier') WHEN (("method" = 'historical_decisions')) THEN ('Past decisions') WHEN (("method" = 'offers')) THEN ('Offers') WHEN (("method" = 'timing')) THEN ('Timing') WHEN (("method" = 'overrides')) THEN ('Overrides') WHEN (("method" = 'acceptances')) THEN ('Acceptances') WHEN (("method" = 'granted')) THEN ('Granted') WHEN (("method" = 'revoked')) THEN ('Revoked') ELSE "method" END AS method_name FROM tier_audit AS t WHERE (t.run_id = ANY(SELECT run_id FROM cohort_states));
CREATE VIEW current_outcome_audit AS SELECT *, CASE  WHEN (("method" = 'northstar')) THEN ('Northstar') WHEN (("method" = 'logreg_all')) THEN ('Classifier') WHEN (("method" = 'logreg_ftu')) THEN ('Blind classifier') WHEN (("method" = 'historical_decisions')) THEN ('Past decisions') WHEN (("method" = 'offers')) THEN ('Offers') WHEN (("method" = 'timing')) THEN ('Timing') WHEN (("method" = 'overrides')) THEN ('Overrides') WHEN (("method" = 'acceptances')) THEN ('Acceptances') WHEN (("method" = 'granted')) THEN ('Granted') WHEN (("method" = 'revoked')) THEN ('Revoked') ELSE "method" END AS method_name FROM outcome_audit AS t WHERE (t.run_id = ANY(SELECT run_id FROM cohort_states));
CREATE VIEW current_passed_over AS (SELECT * FROM stored_passed_over WHERE (run_id = ANY(SELECT run_id FROM cohort_states))) UNION ALL (SELECT * EXCLUDE (earlier_run_id) FROM (SELECT s.* REPLACE (late.run_id AS run_id), late.earlier_run_id FROM (stored_passed_over AS s INNER JOIN (SELECT * FROM shared_rows WHERE ((from_rank = 0) AND (run_id = ANY(SELECT run_id FROM cohort_states)))) AS late ON ((s.run_id = late.earlier_run_id)))));
CREATE VIEW current_disagreements AS (SELECT * FROM stored_disagreements WHERE (run_id = ANY(SELECT run_id FROM cohort_states))) UNION ALL (SELECT * EXCLUDE (earlier_run_id) FROM (SELECT s.* REPLACE (late.run_id AS run_id), late.earlier_run_id FROM (stored_disagreements AS s INNER JOIN (SELECT * FROM shared_rows WHERE ((from_rank = 0) AND (run_id = ANY(SELECT run_id FROM cohort_states)))) AS late ON ((s.run_id = late.earlier_run_id)))));
CREATE VIEW current_drift AS SELECT * FROM drift AS t WHERE (t.run_id = ANY(SELECT run_id FROM cohort_states));
CREATE VIEW current_history_labels AS (SELECT * FROM stored_history_labels WHERE (run_id = ANY(SELECT run_id FROM cohort_states))) UNION ALL (SELECT * EXCLUDE (earlier_run_id) FROM (SELECT s.* REPLACE (late.run_id AS run_id), late.earlier_run_id FROM (stored_history_labels AS s INNER JOIN (SELECT * FROM shared_rows WHERE ((from_rank = 0) AND (run_id = ANY(SELECT run_id FROM cohort_states)))) AS late ON ((s.run_id = late.earlier_run_id)))));
CREATE VIEW current_quarantine AS SELECT * FROM quarantine AS t WHERE EXISTS(SELECT 1 FROM cohort_states AS s WHERE (t.run_id = CASE  WHEN (("source" IN ('events'))) THEN (season_run_id) ELSE s.run_id END));
CREATE VIEW current_validation_results AS SELECT * FROM validation_results AS t WHERE EXISTS(SELECT 1 FROM cohort_states AS s WHERE (t.run_id = CASE  WHEN (("source" IN ('events'))) THEN (season_run_id) ELSE s.run_id END));
CREATE VIEW current_warnings AS SELECT * FROM warnings AS t WHERE EXISTS(SELECT 1 FROM cohort_states AS s WHERE (t.run_id = CASE  WHEN ((code IN ('events_quarantined', 'offers_held', 'events_table_gone', 'records_changed', 'offers_to_review', 'seats_changed', 'offers_not_grouped', 'budget_changed', 'over_budget', 'erased_hold_seats'))) THEN (season_run_id) ELSE s.run_id END));
CREATE VIEW current_erasures AS SELECT * FROM erasures AS t WHERE (t.run_id = ANY(SELECT run_id FROM cohort_states));
CREATE VIEW current_record_changes AS SELECT * FROM record_changes AS t WHERE EXISTS(SELECT 1 FROM cohort_states AS s WHERE (t.run_id = CASE  WHEN (true) THEN (season_run_id) ELSE s.run_id END));
CREATE VIEW current_reserve_changes AS SELECT * FROM reserve_changes AS t WHERE EXISTS(SELECT 1 FROM cohort_states AS s WHERE (t.run_id = CASE  WHEN (true) THEN (season_run_id) ELSE s.run_id END));
CREATE VIEW current_corrections AS SELECT * FROM corrections AS t WHERE EXISTS(SELECT 1 FROM cohort_states AS s WHERE (t.run_id = CASE  WHEN (true) THEN (season_run_id) ELSE s.run_id END));
CREATE VIEW current_overrides AS SELECT * FROM overrides AS t WHERE EXISTS(SELECT 1 FROM cohort_states AS s WHERE (t.run_id = CASE  WHEN (true) THEN (season_run_id) ELSE s.run_id END));
CREATE VIEW current_held_offers AS SELECT * FROM held_offers AS t WHERE EXISTS(SELECT 1 FROM cohort_states AS s WHERE (t.run_id = CASE  WHEN (true) THEN (season_run_id) ELSE s.run_id END));
CREATE VIEW current_offer_totals AS SELECT * FROM offer_totals AS t WHERE EXISTS(SELECT 1 FROM cohort_states AS s WHERE (t.run_id = CASE  WHEN (true) THEN (season_run_id) ELSE s.run_id END));
CREATE VIEW current_offers AS WITH booked AS (SELECT "policy", cohort, applicant_id, arg_max(CASE  WHEN (("event" = 'offered')) THEN ('offered') WHEN (("event" = 'expired')) THEN ('expired') WHEN (("event" = 'voided')) THEN ('waiting') WHEN (("event" = 'accepted')) THEN ('accepted') WHEN (("event" = 'declined')) THEN ('declined') WHEN (("event" = 'withdrawn')) THEN ('withdrawn') WHEN (("event" = 'granted')) THEN ('offered') WHEN (("event" = 'revoked')) THEN ('revoked') WHEN (("event" = 'reinstated')) THEN ('waiting') WHEN (("event" = 'moved_up')) THEN ('moved_up') ELSE NULL END, event_number) AS status, max(event_number) FILTER (WHERE ("event" IN ('offered', 'granted', 'voided'))) AS made, arg_max(("event" IN ('granted', 'revoked')), event_number) FILTER (WHERE ("event" IN ('offered', 'granted', 'revoked', 'voided', 'reinstated'))) AS is_override FROM cohort_events WHERE (("event" IN ('offered', 'expired', 'voided', 'accepted', 'declined', 'withdrawn', 'granted', 'revoked', 'reinstated', 'moved_up')) AND (applicant_id IS NOT NULL)) GROUP BY "policy", cohort, applicant_id), held AS (SELECT "policy", applicant_id, min(COALESCE(preference, 0)) AS preference FROM (booked LEFT JOIN current_choices USING ("policy", cohort, applicant_id)) WHERE (status IN ('offered', 'accepted')) GROUP BY "policy", applicant_id), below AS (SELECT "policy", cohort, applicant_id, true AS is_below FROM (current_choices AS c INNER JOIN held USING ("policy", applicant_id)) WHERE (c.preference > held.preference)), everyone AS (SELECT "policy", cohort, applicant_id, CASE  WHEN (((COALESCE(status, 'waiting') = 'waiting') AND is_below)) THEN ('placed_elsewhere') ELSE COALESCE(status, 'waiting') END AS status, made, COALESCE(is_override, false) AS is_override, rank, is_selected, is_late FROM (((current_decisions FULL JOIN booked USING ("policy", cohort, applicant_id)) FULL JOIN (SELECT "policy", cohort, applicant_id FROM current_corrections) USING ("policy", cohort, applicant_id)) LEFT JOIN below USING ("policy", cohort, applicant_id))) SELECT s.run_id, e."policy", e.cohort, e.applicant_id, e.status, CASE  WHEN ((e.status = 'waiting')) THEN (row_number() OVER (PARTITION BY e."policy", e.cohort, e.status ORDER BY COALESCE(c.place, e.rank))) ELSE NULL END AS waitlist_position, o.occurred_at AS offered_at, CASE  WHEN ((NOT (e.status IN ('waiting', 'placed_elsewhere')))) THEN ((o.occurred_at + to_microseconds(CAST((o.reply_days * 86400e6) AS BIGINT)))) ELSE NULL END AS expires_at, e.is_override, e.rank, e.is_selected, e.is_late, (c.applicant_id IS NOT NULL) AS is_corrected, ((e.status IN ('offered', 'accepted')) AND COALESCE(c.needs_review, false)) AS needs_review FROM (((everyone AS e INNER JOIN cohort_states AS s ON (((s."policy" = e."policy") AND (s.cohort = e.cohort)))) LEFT JOIN corrections AS c ON (((c.run_id = s.season_run_id) AND (c.applicant_id = e.applicant_id)))) LEFT JOIN cohort_events AS o ON (((o.event_number = e.made) AND (o."event" != 'voided')))) WHERE CASE  WHEN ((e.status IN ('waiting', 'placed_elsewhere'))) THEN (((s.phase = 'final') AND (c."rule" IS NULL) AND (COALESCE(c.place, e.rank) IS NOT NULL))) ELSE (s.phase != 'retired') END;
CREATE VIEW current_results AS WITH offers AS MATERIALIZED (SELECT run_id, "policy", cohort, applicant_id, status, is_override FROM current_offers), answered AS ((SELECT run_id, "policy", cohort, applicant_id, rank, is_selected, is_tied_at_cutoff, NULL AS "rule", NULL AS reason FROM current_decisions) UNION ALL (SELECT run_id, "policy", cohort, applicant_id, NULL, false, false, "rule", reason FROM current_ineligible)), facts AS (SELECT run_id, "policy", cohort, applicant_id, a.rank, a.is_selected, a.is_tied_at_cutoff, o.status, o.is_override, v.money_left, v.decided_by, v."cost" AS asked, COALESCE(CASE  WHEN ((o.status != 'waiting')) THEN (e."cost") ELSE NULL END, n."cost", v."cost") AS "cost", r.is_final, r.budget, c.is_corrected, h.preference, h.is_placed_elsewhere, m.reserve, ((r.n_elsewhere IS NOT NULL) AND (l.applicant_id IS NOT NULL)) AS holds_one, CASE  WHEN (c.is_corrected) THEN (c."rule") ELSE a."rule" END AS "rule", CASE  WHEN (c.is_corrected) THEN (c.reason) ELSE a.reason END AS rule_reason FROM (((((((((answered AS a FULL JOIN offers AS o USING (run_id, "policy", cohort, applicant_id)) LEFT JOIN (SELECT run_id, cohort, applicant_id, "cost", money_left, decided_by FROM current_rule_values WHERE (("cost" IS NOT NULL) OR (money_left IS NOT NULL) OR (decided_by IS NOT NULL))) AS v USING (run_id, cohort, applicant_id)) LEFT JOIN (SELECT "policy", cohort, applicant_id, "rule", reason, true AS is_corrected FROM current_corrections) AS c USING ("policy", cohort, applicant_id)) LEFT JOIN (SELECT "policy", cohort, applicant_id, arg_max("cost", event_number) AS "cost" FROM cohort_events WHERE ("cost" IS NOT NULL) GROUP BY "policy", cohort, applicant_id) AS e USING ("policy", cohort, applicant_id)) LEFT JOIN (SELECT "policy", cohort, applicant_id, CAST(counted_value AS DECIMAL(18, 4)) AS "cost" FROM current_record_changes WHERE (feature = '(cost)')) AS n USING ("policy", cohort, applicant_id)) LEFT JOIN (SELECT run_id, applicant_id, preference, is_placed_elsewhere FROM current_choices) AS h USING (run_id, applicant_id)) LEFT JOIN (SELECT "policy", cohort, applicant_id, reserve FROM current_reserve_members WHERE is_decisive) AS m USING ("policy", cohort, applicant_id)) LEFT JOIN (SELECT DISTINCT "policy", applicant_id FROM offers WHERE (status IN ('offered', 'accepted'))) AS l USING ("policy", applicant_id)) INNER JOIN (SELECT run_id, is_final, budget, n_elsewhere FROM current_runs) AS r USING (run_id)) WHERE ((a.is_selected IS NOT NULL) OR (o.status IN ('offered', 'accepted')))), decided AS (SELECT *, CASE  WHEN ((status IN ('offered', 'accepted'))) THEN ('selected') WHEN (("rule" IS NOT NULL)) THEN ('ineligible') WHEN ((status IN ('moved_up', 'placed_elsewhere'))) THEN ('placed_elsewhere') WHEN (((status IS NOT NULL) OR is_final)) THEN ('refused') WHEN ((is_placed_elsewhere OR (is_selected AND holds_one))) THEN ('placed_elsewhere') WHEN (is_selected) THEN ('selected') ELSE 'refused' END AS result FROM facts), aside AS (SELECT min(run_id) AS run_id, "policy", applicant_id, min(preference) AS preference, CASE  WHEN (has_no_cohort) THEN (NULL) ELSE cohort END AS own_cohort, string_agg(DISTINCT concat_ws(' ', column_name, reason), '; ' ORDER BY concat_ws(' ', column_name, reason)) AS reason FROM current_quarantine WHERE ("source" = 'applications') GROUP BY "policy", own_cohort, applicant_id, CASE  WHEN ((applicant_id IS NULL)) THEN (source_row) ELSE NULL END, CASE  WHEN (has_no_cohort) THEN (preference) ELSE NULL END) (SELECT run_id, "policy", cohort, applicant_id, result, CASE  WHEN ((result = 'ineligible')) THEN (rule_reason) WHEN ((result = 'selected')) THEN (CASE  WHEN (is_override) THEN ('The place was granted, whatever the ranking.') WHEN ((reserve IS NOT NULL)) THEN (concat('Selected through the reserve ', reserve, '.')) WHEN ((CAST(is_selected AS BOOLEAN) IS DISTINCT FROM true)) THEN ('Was offered a place after the first decision.') ELSE NULL END) WHEN ((result = 'placed_elsewhere')) THEN ('Has a place in another programme.') WHEN ((status = 'declined')) THEN ('Declined the offer.') WHEN ((status = 'expired')) THEN ('Let the offer expire.') WHEN ((status = 'withdrawn')) THEN ('Withdrew.') WHEN ((status = 'revoked')) THEN ('The place was revoked.') WHEN ((is_selected OR is_corrected OR is_placed_elsewhere)) THEN ('Is on the wait list.') WHEN ((asked > money_left)) THEN ('Asked for more than the budget had left.') WHEN (is_tied_at_cutoff) THEN ('Tied with others at the cutoff, and lost the tie.') WHEN ((decided_by IS NOT NULL)) THEN (concat('Lost the tie-break on ', decided_by, '.')) WHEN ((budget IS NOT NULL)) THEN ('The money or the seats had run out before their turn.') ELSE 'Ranked below the cutoff.' END AS reason, rank, "rule", "cost", status AS offer_status, preference FROM decided) UNION ALL (SELECT run_id, "policy", own_cohort, applicant_id, 'undecided', concat(reason, '.'), NULL, NULL, NULL, NULL, preference FROM (aside AS q ANTI JOIN ((SELECT "policy", cohort, applicant_id FROM current_decisions) UNION ALL (SELECT "policy", cohort, applicant_id FROM current_ineligible)UNION ALL (SELECT "policy", cohort, applicant_id FROM offers WHERE (status IN ('offered', 'accepted')))) AS d ON (((d."policy" = q."policy") AND (d.cohort = q.own_cohort) AND (d.applicant_id = q.applicant_id)))));
CREATE VIEW current_placements AS SELECT "policy", applicant_id, max(cohort) FILTER (WHERE (result = 'selected')) AS cohort, max(preference) FILTER (WHERE (result = 'selected')) AS preference, max(offer_status) FILTER (WHERE (result = 'selected')) AS offer_status, COALESCE((min(COALESCE(preference, 0)) FILTER (WHERE (result = 'undecided')) <= COALESCE(max(preference) FILTER (WHERE (result = 'selected')), 1e9)), false) AS has_undecided FROM current_results WHERE ((applicant_id IS NOT NULL) AND ("policy" = ANY(SELECT "policy" FROM current_runs WHERE (n_elsewhere IS NOT NULL)))) GROUP BY "policy", applicant_id;
CREATE VIEW current_programmes AS SELECT p.*, d."distance" AS last_distance FROM ((SELECT r.run_id, "policy", cohort, COALESCE(t.seats, r.seats) AS seats, count(result) AS n_applications, count_star() FILTER (WHERE (preference = 1)) AS n_first_choices, count_star() FILTER (WHERE (result = 'selected')) AS n_placed, count_star() FILTER (WHERE ((result = 'refused') AND (COALESCE(offer_status, 'waiting') = 'waiting'))) AS n_waiting, max(a.rank) FILTER (WHERE (result = 'selected')) AS last_rank FROM ((current_runs AS r LEFT JOIN current_results AS a USING ("policy", cohort)) LEFT JOIN (SELECT DISTINCT "policy", cohort, seats FROM current_offer_totals) AS t USING ("policy", cohort)) WHERE (n_elsewhere IS NOT NULL) GROUP BY ALL) AS p LEFT JOIN current_decisions AS d ON (((d.run_id = p.run_id) AND (d.rank = p.last_rank))));
CREATE VIEW current_applicants AS WITH rounds AS (SELECT run_id FROM current_runs WHERE (n_elsewhere IS NOT NULL)), faults AS (SELECT * REPLACE (CASE  WHEN ((has_no_cohort AND (run_id = ANY(SELECT * FROM rounds)))) THEN (NULL) ELSE cohort END AS cohort) FROM current_quarantine WHERE ("source" = 'applications')), aside AS (SELECT run_id, "policy", cohort, applicant_id, min(preference) AS preference_aside, string_agg(DISTINCT concat_ws(' ', column_name, reason), '; ' ORDER BY concat_ws(' ', column_name, reason)) AS quarantine_reason FROM faults GROUP BY run_id, "policy", cohort, applicant_id, CASE  WHEN ((cohort IS NULL)) THEN (preference) ELSE NULL END, CASE  WHEN ((applicant_id IS NULL)) THEN (source_row) ELSE NULL END), judged AS (SELECT "policy", cohort, applicant_id, true AS is_judged, COALESCE(i.run_id, s.run_id) AS run_id, CASE  WHEN ((c.run_id IS NULL)) THEN (i."rule") ELSE c."rule" END AS ineligible_rule, CASE  WHEN ((c.run_id IS NULL)) THEN (i.reason) ELSE c.reason END AS ineligible_reason, i.is_late AS came_late, (c.run_id IS NOT NULL) AS was_corrected FROM ((current_ineligible AS i FULL JOIN current_corrections AS c USING ("policy", cohort, applicant_id)) INNER JOIN cohort_states AS s USING ("policy", cohort)) WHERE ((i.run_id IS NOT NULL) OR (c."rule" IS NOT NULL))), decided AS (SELECT run_id, "policy", cohort, applicant_id, CASE  WHEN (is_selected) THEN ('selected') WHEN ((ineligible_rule IS NOT NULL)) THEN ('ineligible') WHEN (((NOT is_selected) OR is_judged)) THEN ('not selected') ELSE 'quarantined' END AS decision, rank, "distance", is_tied_at_cutoff, COALESCE(is_late, came_late) AS is_late, selection_stability, reason_1, reason_2, reason_3, reason_4, change_feature, CASE  WHEN ((level_needed IS NULL)) THEN (value_needed) ELSE NULL END AS value_needed, level_needed, quarantine_reason, ineligible_rule, ineligible_reason, was_corrected, preference_aside FROM ((((current_decisions LEFT JOIN (SELECT run_id, applicant_id, max(feature) FILTER (WHERE (reason_rank = 1)) AS reason_1, max(feature) FILTER (WHERE (reason_rank = 2)) AS reason_2, max(feature) FILTER (WHERE (reason_rank = 3)) AS reason_3, max(feature) FILTER (WHERE (reason_rank = 4)) AS reason_4 FROM current_reasons GROUP BY ALL) USING (run_id, applicant_id)) LEFT JOIN (SELECT run_id, applicant_id, feature AS change_feature, value_needed, level_needed FROM current_least_changes) USING (run_id, applicant_id)) FULL JOIN judged USING (run_id, "policy", cohort, applicant_id)) FULL JOIN aside USING (run_id, "policy", cohort, applicant_id))) SELECT run_id, "policy", cohort, applicant_id, CASE  WHEN ((NOT (decision IN ('selected', 'not selected')))) THEN (decision) WHEN ((o.status IN ('moved_up', 'placed_elsewhere'))) THEN ('placed elsewhere') WHEN ((is_placed_elsewhere AND (o.status IN ('waiting', 'offered', 'accepted')))) THEN ('queued') WHEN (is_placed_elsewhere) THEN ('placed elsewhere') WHEN ((d.is_late AND (run_id = ANY(SELECT run_id FROM current_runs WHERE ((n_elsewhere IS NOT NULL) OR (reserve_rule IS NOT NULL)))))) THEN ('queued') ELSE decision END AS decision, d.* EXCLUDE (was_corrected, ineligible_reason, preference_aside, decision, applicant_id, ineligible_rule, cohort, "policy", run_id), o.status AS offer_status, waitlist_position, offered_at, expires_at, is_override, COALESCE(is_corrected, was_corrected) AS is_corrected, needs_review, CASE  WHEN (is_held) THEN ('an event that is set aside holds up their offer') WHEN (needs_review) THEN ('a correction undermines the offer') WHEN ((decision = 'quarantined')) THEN ('the record is bad') WHEN ((quarantine_reason IS NOT NULL)) THEN ('a bad record has this id too') WHEN (((decision IS NULL) AND (o.status IN ('offered', 'accepted')))) THEN ('the offer has no record') WHEN (is_changed) THEN ('the record has changed since the decision') WHEN (d.is_tied_at_cutoff) THEN ('the tie rule decided') WHEN ((selection_stability < 0.9)) THEN ('it hangs on the weights') ELSE NULL END AS review_reason, ineligible_rule, ineligible_reason, decided_by, COALESCE(corrected_cost, v."cost") AS "cost", CASE  WHEN ((NOT d.is_late)) THEN (money_left) ELSE NULL END AS money_left, CASE  WHEN ((o.status IN ('offered', 'accepted'))) THEN (offer_amount) ELSE NULL END AS offer_amount, COALESCE(h.preference, preference_aside) AS preference FROM (((((((decided AS d FULL JOIN current_offers AS o USING (run_id, "policy", cohort, applicant_id)) LEFT JOIN (SELECT run_id, cohort, applicant_id, preference, is_placed_elsewhere FROM current_choices) AS h USING (run_id, cohort, applicant_id)) LEFT JOIN (SELECT run_id, cohort, applicant_id, "cost", money_left, decided_by FROM current_rule_values WHERE (("cost" IS NOT NULL) OR (money_left IS NOT NULL) OR (decided_by IS NOT NULL))) AS v USING (run_id, cohort, applicant_id)) LEFT JOIN (SELECT "policy", cohort, applicant_id, TRY_CAST(counted_value AS DECIMAL(18, 4)) AS corrected_cost FROM current_record_changes WHERE (feature = '(cost)')) USING ("policy", cohort, applicant_id)) LEFT JOIN (SELECT "policy", cohort, applicant_id, arg_max("cost", event_number) AS offer_amount FROM cohort_events WHERE ("cost" IS NOT NULL) GROUP BY "policy", cohort, applicant_id) USING ("policy", cohort, applicant_id)) LEFT JOIN (SELECT DISTINCT "policy", cohort, applicant_id, true AS is_changed FROM current_record_changes WHERE (present_value IS DISTINCT FROM counted_value)) USING ("policy", cohort, applicant_id)) LEFT JOIN (SELECT "policy", cohort, applicant_id, true AS is_held FROM current_held_offers) USING ("policy", cohort, applicant_id));
CREATE VIEW frozen_decisions AS SELECT run_id, "policy", cohort, applicant_id, rank, "distance", is_selected, is_tied_at_cutoff, is_late, selection_stability FROM ((SELECT * FROM stored_decisions WHERE (run_id = ANY(SELECT run_id FROM current_finalizations))) UNION ALL (SELECT * EXCLUDE (earlier_run_id) FROM (SELECT d.* REPLACE ((d.rank + m.shift) AS rank) FROM ((SELECT s.* REPLACE (late.run_id AS run_id), late.earlier_run_id FROM (stored_decisions AS s INNER JOIN (SELECT * FROM shared_rows WHERE ((from_rank = 0) AND (run_id = ANY(SELECT run_id FROM current_finalizations)))) AS late ON ((s.run_id = late.earlier_run_id)))) AS d ASOF INNER JOIN (SELECT * FROM shared_rows WHERE (run_id = ANY(SELECT run_id FROM current_finalizations))) AS m ON (((d.run_id = m.run_id) AND (d.earlier_run_id = m.earlier_run_id) AND (d.rank >= m.from_rank)))))));
CREATE VIEW trend_runs AS SELECT run_id, "policy", cohort, finished_at AS decided_at, (run_id = ANY(SELECT run_id FROM current_runs)) AS is_current, capacity, n_ranked, n_selected, n_quarantined, n_late, cutoff_distance, changed_inputs, (SELECT min(impact_ratio) FROM (SELECT run_id, impact_ratio, is_reference, n, sum(n) OVER (PARTITION BY run_id, "attribute") AS n_known FROM group_audit WHERE (("method" = 'northstar') AND (NOT is_intersection) AND (NOT is_unknown))) AS g WHERE ((g.run_id = r.run_id) AND ((50 * n) >= n_known) AND (NOT is_reference))) AS lowest_impact_ratio, (SELECT count_star() FROM decision_changes AS c WHERE ((c.run_id = r.run_id) AND (change = 'flipped'))) AS n_flipped FROM runs AS r WHERE ((status = 'succeeded') AND (NOT is_what_if) AND (NOT is_held));
CREATE VIEW what_ifs AS SELECT run_id, "policy", cohort, finished_at AS tried_at, capacity, n_ranked, n_selected, n_quarantined, n_late, cutoff_distance, (SELECT min(impact_ratio) FROM (SELECT run_id, impact_ratio, is_reference, n, sum(n) OVER (PARTITION BY run_id, "attribute") AS n_known FROM group_audit WHERE (("method" = 'northstar') AND (NOT is_intersection) AND (NOT is_unknown))) AS g WHERE ((g.run_id = r.run_id) AND ((50 * n) >= n_known) AND (NOT is_reference))) AS lowest_impact_ratio, (SELECT count_star() FROM decision_changes AS c WHERE ((c.run_id = r.run_id) AND (change = 'flipped'))) AS n_flipped FROM runs AS r WHERE ((status = 'succeeded') AND is_what_if);
CREATE VIEW trend_weights AS SELECT run_id, "policy", cohort, decided_at, is_current, feature, omega, rho, psi FROM (weights INNER JOIN (SELECT run_id, finished_at AS decided_at, (run_id = ANY(SELECT run_id FROM current_runs)) AS is_current FROM runs WHERE ((status = 'succeeded') AND (NOT is_what_if) AND (NOT is_held))) USING (run_id)) WHERE true;
CREATE VIEW trend_groups AS SELECT run_id, "policy", cohort, decided_at, is_current, "attribute", category, is_small, n, n_selected, selection_rate, impact_ratio, is_below_four_fifths FROM (group_audit INNER JOIN (SELECT run_id, finished_at AS decided_at, (run_id = ANY(SELECT run_id FROM current_runs)) AS is_current FROM runs WHERE ((status = 'succeeded') AND (NOT is_what_if) AND (NOT is_held))) USING (run_id)) WHERE (("method" = 'northstar') AND (NOT is_intersection) AND (NOT is_unknown));
CREATE VIEW trend_unfairness AS SELECT run_id, "policy", cohort, decided_at, is_current, CASE  WHEN (("method" = 'northstar')) THEN ('Northstar') WHEN (("method" = 'logreg_all')) THEN ('Classifier') WHEN (("method" = 'logreg_ftu')) THEN ('Blind classifier') WHEN (("method" = 'historical_decisions')) THEN ('Past decisions') WHEN (("method" = 'offers')) THEN ('Offers') WHEN (("method" = 'timing')) THEN ('Timing') WHEN (("method" = 'overrides')) THEN ('Overrides') WHEN (("method" = 'acceptances')) THEN ('Acceptances') WHEN (("method" = 'granted')) THEN ('Granted') WHEN (("method" = 'revoked')) THEN ('Revoked') ELSE "method" END AS method_name, n, n_unfair, share_s, pairs_t, share_comparable FROM (unfairness_audit INNER JOIN (SELECT run_id, finished_at AS decided_at, (run_id = ANY(SELECT run_id FROM current_runs)) AS is_current FROM runs WHERE ((status = 'succeeded') AND (NOT is_what_if) AND (NOT is_held))) USING (run_id)) WHERE ((basis = 'decision') AND (NOT ("method" IN ('offers', 'timing', 'overrides'))) AND (NOT (("method" IN ('budget', 'offers_budget')) AND (run_id = ANY(SELECT run_id FROM runs WHERE (budget IS NOT NULL))))) AND (NOT (("method" IN ('reserves', 'offers_reserves')) AND (run_id = ANY(SELECT run_id FROM runs WHERE (reserve_rule IS NOT NULL))))));
