/** What the options classes share: checks of values, default codes, and their text. */
@NullMarked
package dev.ballast.core.internal.option;

import org.jspecify.annotations.NullMarked;
