use strict;
use warnings;

use Finger::Search;

rerun_on_vector('116_contract.pl');
