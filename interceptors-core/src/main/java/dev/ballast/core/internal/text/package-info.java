/** Text for logs, statuses and error messages, which stays safe even if a caller wrote part of it. */
@NullMarked
package dev.ballast.core.internal.text;

import org.jspecify.annotations.NullMarked;
