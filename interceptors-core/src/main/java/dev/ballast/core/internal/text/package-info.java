/** Text that is safe to show in a log or a status, whoever wrote it. */
@NullMarked
package dev.ballast.core.internal.text;

import org.jspecify.annotations.NullMarked;
